"""What the page's forms are made from: the scenario's schema with each key's default, and the presets."""

from pathlib import Path
from typing import Any

from ambient_net.devices.preset_files import presets as tag_presets
from ambient_net.editor.edits.link_presets import link_presets
from ambient_net.editor.edits.tables import SHORT_FORMS
from ambient_net.options import Options, annotation_parts
from ambient_net.report.page.settings import shown
from ambient_net.scenario.schema import WrittenValues, scenario_schema
from ambient_net.schemes.registry import scheme_class, scheme_names
from ambient_net.site.model.materials import ITU_MATERIALS


class _ForForms(WrittenValues):
    """Adds `shownDefault` to each key, and `isText` to those whose value is never a number or a list."""

    def model_schema(self, schema: Any) -> Any:
        described = super().model_schema(schema)
        table = schema["cls"]
        unused = table.curve_options() if hasattr(table, "curve_options") else []
        for name, field in table.model_fields.items():
            if (key := described.get("properties", {}).get(field.alias or name)) is None:
                continue
            default = None if field.is_required() else field.get_default(call_default_factory=True)
            if not isinstance(default, Options | dict) and default not in (None, (), []):
                key["shownDefault"] = shown(default, field)
            parts = annotation_parts(field)
            key["isText"] = (str in parts or Path in parts) and key.get("type") in ("string", ["string", "number"])
            key["isUnused"] = name in unused
        return described


def forms() -> dict[str, Any]:
    schemes = {name: scheme_class(name) for name in scheme_names()}
    return {
        "schema": scenario_schema(schemes, _ForForms),
        "shortForms": SHORT_FORMS,
        "presets": link_presets(),
        "materials": list(ITU_MATERIALS),
        "tagPresets": list(tag_presets()),
    }
