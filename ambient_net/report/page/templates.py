"""Fills the HTML templates. Every value is escaped, so a user's names stay text."""

from importlib.resources import files
from typing import Any

import jinja2

from ambient_net.scenario import Scenario
from ambient_net.version import __version__


def asset(name: str) -> str:
    return (files("ambient_net.report.page") / "assets" / name).read_text(encoding="utf-8")


def render(template: str, scenario: Scenario, **values: Any) -> str:
    """One of the pages that extend assets/base.html."""
    templates = jinja2.Environment(
        loader=jinja2.FunctionLoader(asset),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    style = asset("common.css") + asset("report.css")
    shared = {"name": scenario.name, "seed": scenario.seed, "version": __version__, "style": style}
    return templates.get_template(template).render(shared | values)
