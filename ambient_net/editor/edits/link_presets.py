"""Ready-made links, each with its radios and a few sentences on what it is good for."""

import tomllib
from functools import cache
from pathlib import Path
from typing import Any


@cache
def link_presets() -> dict[str, dict[str, Any]]:
    return tomllib.loads(Path(__file__).with_name("link_presets.toml").read_text(encoding="utf-8"))
