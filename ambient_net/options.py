"""The base class of every table that a user writes. Spelling is normalised, and values are checked strictly."""

import re
import tomllib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, lru_cache
from pathlib import Path
from typing import Annotated, Any, Literal, Self, get_args, get_origin

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    model_validator,
)
from pydantic.fields import FieldInfo
from pydantic_core import ErrorDetails

from ambient_net.errors import InputError, suggest
from ambient_net.units import Quantity, show, typed

UNKNOWN_KEY = "this key is not known"

_BOUNDS = {
    "greater_than": ("small", "more than {}"),
    "greater_than_equal": ("small", "{} or more"),
    "less_than": ("large", "less than {}"),
    "less_than_equal": ("large", "{} or less"),
}
_PREFIXED = ("Hz", "W", "b/s", "F")
_finders: ContextVar[tuple[Callable[[str, Path], Path], ...]] = ContextVar("finders", default=())


def plain(name: object) -> str:
    """Normalise a key or a choice: lower case, with one underscore for each run of spaces, hyphens and underscores.

    Example:
        >>> plain("Noise Figure")
        'noise_figure'
    """
    return _plain(str(name))


@lru_cache(maxsize=4096)
def _plain(name: str) -> str:
    return re.sub(r"[\s_-]+", "_", typed(name).lower())


def plain_key(key: object) -> str:
    """`plain`, without the `_db` or `_deg` that a key may be written with."""
    return re.sub("_(db|deg)$", "", plain(key))


def place_of(address: Iterable[str | int]) -> str:
    """Keys and indices as error messages write them, such as `radios[0].power`."""
    return "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in address).lstrip(".")


def toml_or_text(text: str) -> Any:
    """A value as it was typed: what it is in TOML, or else the text itself, which then needs no quotes."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text


def choose(word: object, known: Mapping[str, Any] | list[str], what: str) -> str:
    """The name in `known` that `word` spells. Otherwise an error says that it is not a known `what`."""
    if isinstance(word, str) and word in known:
        return word
    if alike := [name for name in known if plain(name) == plain(word)]:
        return alike[0]
    raise InputError(f'"{word}" is not a known {what}', suggest(str(word), known))


def _literals(annotation: Any) -> Iterator[Any]:
    for argument in get_args(annotation):
        if get_origin(annotation) is Literal:
            yield argument
        else:
            yield from _literals(argument)


class Options(BaseModel):
    """An immutable table. Each field's docstring is its entry in the scenario reference.

    A field that holds decibels or degrees says so in its name, and takes the plain name as its `alias`.
    Validators raise `InputError`.
    """

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        populate_by_name=True,
        use_attribute_docstrings=True,
        str_strip_whitespace=True,
        coerce_numbers_to_str=True,
        allow_inf_nan=False,
        defer_build=True,
    )

    @classmethod
    def parse(cls, table: Any, folder: Path | None = None) -> Self:
        """Validate a table, whose paths are relative to `folder`. Its first mistake raises `InputError`."""
        try:
            return cls.model_validate(table, context={"folder": folder})
        except ValidationError as error:
            raise _explain(error.errors()[0], cls) from None

    @model_validator(mode="before")
    @classmethod
    def _normalise_spelling(cls, table: Any) -> Any:
        if not isinstance(table, Mapping):
            return table
        spellings, choices = _vocabulary(cls)
        normalised: dict[str, Any] = {}
        for written, value in table.items():
            key = spellings.get(plain(written))
            if key is None and cls.model_config["extra"] == "allow":
                normalised[written] = value
                continue
            if key is None:
                raise InputError(UNKNOWN_KEY, suggest(plain(written), choices), place=str(written))
            if key in normalised:
                raise InputError("this key is given twice", "Keep one of them.", place=key)
            spelt = choices[key] and isinstance(value, str | float)  # model = 38.901 is a number to TOML
            normalised[key] = choices[key].get(plain(value), value) if spelt else value
        return normalised


@cache
def _vocabulary(table: type[Options]) -> tuple[dict[str, str], dict[str, dict[str, Any]]]:
    """The key that each plain spelling stands for, and each key's choices by their plain spelling."""
    keys = {name: field.alias or name for name, field in table.model_fields.items()}
    choices = {
        key: {plain(choice): choice for choice in _literals(table.model_fields[name].annotation)}
        for name, key in keys.items()
    }
    return {plain(key): key for key in choices} | keys, choices


@contextmanager
def finding_files(finder: Callable[[str, Path], Path]) -> Iterator[None]:
    """Inside the block, a `FilePath` becomes `finder(the path as written, the path that it would be)`.

    Blocks may be nested. The finder of the outer one comes first.
    """
    token = _finders.set((*_finders.get(), finder))
    try:
        yield
    finally:
        _finders.reset(token)


def _resolve_path(path: Path, info: ValidationInfo) -> Path:
    written = str(path).replace("\\", "/")
    found = ((info.context or {}).get("folder") or Path()) / written
    for finder in _finders.get():
        found = finder(written, found)
    return found


FilePath = Annotated[Path, AfterValidator(_resolve_path)]
Names = Annotated[
    tuple[str, ...], Field(min_length=1), BeforeValidator(lambda names: [names] if isinstance(names, str) else names)
]
"""One name, or a list of them."""


def annotation_parts(field: FieldInfo) -> list[Any]:
    """Every type, constraint and validator of a field, however deep in its annotation."""
    parts = [field.annotation, *field.metadata]
    for part in parts:
        parts.extend(get_args(part))
    return parts


def quantity_of(field: FieldInfo, index: int = 0) -> Quantity | None:
    """The kind of quantity that reads a field, or each item of it. `index` chooses one in a tuple of several kinds."""
    validators = (part.func for part in annotation_parts(field) if isinstance(part, BeforeValidator))
    readers = (getattr(validator, "__self__", None) for validator in validators)
    quantities = [reader for reader in readers if isinstance(reader, Quantity)]
    return quantities[min(index, len(quantities) - 1)] if quantities else None


def _unit_at(table: type[Options], keys: Sequence[str | int]) -> str:
    """The unit of a bare number at this place in a table, if it has one."""
    index = keys[-1] if keys and isinstance(keys[-1], int) else 0
    quantity = None
    for key in keys:
        if field := next((field for name, field in table.model_fields.items() if key in (name, field.alias)), None):
            inner = (part for part in annotation_parts(field) if isinstance(part, type) and issubclass(part, Options))
            table = next(inner, table)
            quantity = quantity_of(field, index)
    return quantity.bare_unit if quantity else ""


def _out_of_range(error: ErrorDetails, shown: str, unit: str, place: str) -> InputError:
    verdict, wanted = _BOUNDS[error["type"]]
    (limit,) = error["ctx"].values()
    unit = unit if limit else ""
    bound = show(limit, unit) if unit in _PREFIXED else f"{limit:.12g} {unit}".rstrip()
    bare = unit and not isinstance(error["input"], str)
    hint = f" A number without a unit is in {unit}." if bare else ""
    return InputError(f"{shown} is too {verdict}", f"Give {wanted.format(bound)}.{hint}", place=place)


def _explain(error: ErrorDetails, table: type[Options]) -> InputError:
    """Turn one of Pydantic's errors into an `InputError` with a place, a cause and a cure."""
    place = place_of(error["loc"])
    context = error.get("ctx", {})
    value = error["input"]
    if isinstance(own := context.get("error"), InputError):
        return own.within(place=place)
    if error["type"] == "missing":
        what = "value" if isinstance(error["loc"][-1], int) else "key"
        return InputError(f"this {what} is missing", "Add it.", place=place)
    shown = f'"{value}"' if isinstance(value, str) else str(value)
    shown = shown if len(shown) < 60 else f"{shown[:56]} ..."
    if error["type"] in _BOUNDS:
        return _out_of_range(error, shown, _unit_at(table, error["loc"]), place)
    if error["type"] in ("int_parsing", "int_from_float", "int_type"):
        return InputError(f"{shown} is not a whole number", "Write one, without a unit.", place=place)
    if error["type"] == "literal_error":
        choices = re.split(r", | or ", context["expected"].replace("'", ""))
        return InputError(f"{shown} is not a choice", suggest(str(value), choices), place=place)
    if error["type"] in ("model_type", "dict_type"):
        return InputError(f"{shown} is not a table", "Write its keys under a [heading] or in { }.", place=place)
    rule = re.sub(r"^(Input|Value error,) ?", "It ", error["msg"]).replace("a valid tuple", "a list in [ ]")
    return InputError(f"{shown} cannot be used", f"{rule}.", place=place)
