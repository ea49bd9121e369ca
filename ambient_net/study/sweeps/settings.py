"""Parses the `--set KEY=A,B` arguments of a sweep."""

import re
import tomllib
from collections.abc import Iterable
from typing import Any

from ambient_net.errors import InputError, located
from ambient_net.units import typed

_TOKENS = re.compile(r""""[^"]*"|'[^']*'|.""", re.DOTALL)


def parse_settings(texts: Iterable[str]) -> dict[str, list[Any]]:
    """Parse texts like `KEY=A,B` into the `settings` of a sweep.

    Each value is read as TOML, or else as text. A comma inside brackets, braces or quotes does not separate values.

    Example:
        >>> parse_settings(["seed=1,2", "links.srs.symbol_time=8 ms,16 ms"])
        {'seed': [1, 2], 'links.srs.symbol_time': ['8 ms', '16 ms']}
    """
    settings: dict[str, list[Any]] = {}
    for text in texts:
        key, equals, values = (part.strip() for part in text.partition("="))
        if not (key and equals):
            raise InputError(f'"{text}" is not a setting', "Write KEY=A,B, such as seed=1,2,3.")
        if key in settings:
            raise InputError("this key is given twice", "Give all its values in one list.", place=key)
        with located(place=key):
            settings[key] = [_value(value) for value in _split(values)]
    return settings


def _split(text: str) -> list[str]:
    values = [""]
    depth = 0
    for token in _TOKENS.findall(text):
        depth += (token in ("[", "{")) - (token in ("]", "}"))
        if token == "," and depth == 0:
            values.append("")
        else:
            values[-1] += token
    if depth:
        raise InputError(f"the brackets in {text[:60]} do not match", "Close each one.")
    if not all(value.strip() for value in values):
        raise InputError("a value is empty", "Write one value between each two commas.")
    return [value.strip() for value in values]


def _value(text: str) -> Any:
    for spelling in (text, typed(text)):
        try:
            return tomllib.loads(f"value = {spelling}")["value"]
        except (ValueError, RecursionError):
            continue
    if text[0] == "[" and text[-1] == "]" and text.count("[") < 100:  # a shell has taken the quotes from its names
        return [_value(item) for item in _split(text[1:-1])]
    return text
