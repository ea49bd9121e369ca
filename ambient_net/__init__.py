"""Simulator and planner for ambient backscatter.

Each name loads its code on first use, so importing the package takes no time.
"""

import importlib
from typing import TYPE_CHECKING, Any

from ambient_net.errors import InputError, InputWarning
from ambient_net.version import __version__

if TYPE_CHECKING:
    from ambient_net import plot
    from ambient_net.link.samples.capturing import capture
    from ambient_net.mapping import coverage, field, paths
    from ambient_net.network import Mac, Run, simulate
    from ambient_net.planning import Plan, plan
    from ambient_net.report.saving import save
    from ambient_net.scenario import Scenario, load
    from ambient_net.schemes.curve import ber_curve
    from ambient_net.schemes.registry import register_scheme
    from ambient_net.study.calibration import calibrate
    from ambient_net.study.sweeps.running import sweep

_HOMES = {
    "Mac": "network",
    "Plan": "planning",
    "Run": "network",
    "Scenario": "scenario",
    "ber_curve": "schemes.curve",
    "calibrate": "study.calibration",
    "capture": "link.samples.capturing",
    "coverage": "mapping",
    "field": "mapping",
    "load": "scenario",
    "paths": "mapping",
    "plan": "planning",
    "register_scheme": "schemes.registry",
    "save": "report.saving",
    "simulate": "network",
    "sweep": "study.sweeps.running",
}

__all__ = [
    "InputError",
    "InputWarning",
    "Mac",
    "Plan",
    "Run",
    "Scenario",
    "__version__",
    "ber_curve",
    "calibrate",
    "capture",
    "coverage",
    "field",
    "load",
    "paths",
    "plan",
    "plot",
    "register_scheme",
    "save",
    "simulate",
    "sweep",
]


def __getattr__(name: str) -> Any:
    if name == "plot":
        return importlib.import_module(f"{__name__}.plot")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*__all__, *globals()})
