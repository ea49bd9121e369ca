"""The JSON Schema of a scenario file, from the classes that read it."""

from collections.abc import Mapping
from typing import Any

from pydantic.json_schema import GenerateJsonSchema, models_json_schema

from ambient_net.devices.antenna import Antenna
from ambient_net.devices.radios.kinds import KINDS
from ambient_net.devices.radios.radio import Radio
from ambient_net.devices.tag import TagHardware
from ambient_net.options import Options
from ambient_net.scenario.loading import Document
from ambient_net.scenario.tables.crowd import CrowdTable
from ambient_net.scenario.tables.link import LinkTable
from ambient_net.scenario.tables.tag import Tag
from ambient_net.schemes import Scheme
from ambient_net.site import SiteOptions
from ambient_net.site.options import SurroundingsOptions

TABLES: dict[str, type[Options]] = {
    "site": SiteOptions,
    "radios": Radio,
    "links": LinkTable,
    "tags": Tag,
    "crowds": CrowdTable,
}
"""The tables that `Document` leaves to be read later, by their keys."""


class WrittenValues(GenerateJsonSchema):
    """Describes values as a TOML file holds them, and not as they are held once they are read."""

    def default_schema(self, schema: Any) -> Any:
        return self.generate_inner(schema["schema"])  # defaults are held in SI units, which a file may not all take

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def nullable_schema(self, schema: Any) -> Any:
        return self.generate_inner(schema["schema"])  # TOML has no null

    def str_schema(self, schema: Any) -> Any:
        return super().str_schema(schema) | {"type": ["string", "number"]}  # a name or a storey may be a number

    def function_before_schema(self, schema: Any) -> Any:
        inner = super().function_before_schema(schema)
        one_name = inner.get("type") == "array" and "string" in inner.get("items", {}).get("type", ())
        return {"anyOf": [inner, {"type": "string"}]} if one_name else inner


def scenario_schema(
    schemes: Mapping[str, type[Scheme]], generator: type[WrittenValues] = WrittenValues
) -> dict[str, Any]:
    """The schema of a whole file, whose links may use these schemes."""
    models: list[type[Options]] = [Document, *TABLES.values(), *KINDS.values(), *schemes.values()]
    references, schema = models_json_schema([(model, "validation") for model in models], schema_generator=generator)
    tables = schema["$defs"]

    def taken(model: type[Options]) -> dict[str, Any]:
        return tables.pop(references[model, "validation"]["$ref"].rpartition("/")[2])

    def chosen_by(key: str, variants: dict[str, dict[str, Any]]) -> dict[str, Any]:
        cases = [{"if": {"properties": {key: {"const": name}}}, "then": table} for name, table in variants.items()]
        return {"type": "object", "required": [key], "properties": {key: {"enum": list(variants)}}, "allOf": cases}

    def list_or_file(items: dict[str, Any]) -> dict[str, Any]:
        return {"anyOf": [{"type": "array", "items": items}, {"type": "string"}]}

    top = taken(Document)
    link = taken(LinkTable)
    taken(Radio)  # each kind repeats its keys
    links = {name: taken(scheme) for name, scheme in schemes.items()}
    for table in links.values():
        table |= {"properties": link["properties"] | table.get("properties", {}), "required": link["required"]}
    top["properties"] |= {
        "site": references[SiteOptions, "validation"],
        "radios": list_or_file(chosen_by("kind", {kind: taken(radio) for kind, radio in KINDS.items()})),
        "links": {"type": "array", "items": chosen_by("scheme", links)},
        "tags": list_or_file(references[Tag, "validation"]),
        "crowds": {"type": "array", "items": references[CrowdTable, "validation"]},
    }
    plan = tables["PlanTable"]["properties"]
    plan["targets"] = list_or_file(plan["targets"]["items"])
    for named in (Antenna, TagHardware, SurroundingsOptions):
        tables[named.__name__] = {"anyOf": [tables[named.__name__], {"type": "string"}]}
    whole = {"$schema": "https://json-schema.org/draft/2020-12/schema"} | top | {"title": "ambient-net scenario"}
    return whole | {"$defs": tables}
