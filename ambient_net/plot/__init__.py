"""Figures of sites, coverage maps, plans, simulations and BER curves, drawn with Matplotlib.

Each public function draws on the axes `ax`, or on a new pyplot figure, and returns those axes. It follows the caller's
`rcParams` and changes none. The commands draw their figures with the same functions.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ambient_net.plot.coverage_map import coverage
    from ambient_net.plot.curve_chart import curve
    from ambient_net.plot.plan_map import plan
    from ambient_net.plot.site_map import site
    from ambient_net.plot.spectrum_chart import spectrum
    from ambient_net.plot.timeline_chart import timeline

# Each loads on first use, so that drawing a site does not load the planner and the network.
_HOMES = {
    "coverage": "coverage_map",
    "curve": "curve_chart",
    "plan": "plan_map",
    "site": "site_map",
    "spectrum": "spectrum_chart",
    "timeline": "timeline_chart",
}

__all__ = ["coverage", "curve", "plan", "site", "spectrum", "timeline"]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*__all__, *globals()})
