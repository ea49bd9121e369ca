"""All the results of one scenario."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ambient_net import network, planning
from ambient_net.mapping.grid import check_grids
from ambient_net.mapping.result import CoverageResult
from ambient_net.network.sources.radios import Radios
from ambient_net.scenario import Scenario
from ambient_net.scenario.presets import preset_uses


@dataclass(frozen=True)
class Study:
    """The results of the parts of a scenario that were run. A part that was not run is None."""

    scenario: Scenario
    coverage: CoverageResult | None
    plan: planning.Plan | None
    run: network.Run | None
    """The network simulation. If there is a plan, it includes the planned tags."""

    @classmethod
    def of(cls, scenario: Scenario, parts: Collection[str], scheduler: str | None = None) -> "Study":
        """Run the named parts of a scenario.

        The plan is made first, since the maps include the radios that it adds and the simulation includes its tags.

        Args:
            scenario: The loaded scenario.
            parts: Any of "coverage", "plan" and "simulation".
            scheduler: Address of a Dask scheduler that computes the maps.
        """
        # Mistakes in the later parts are reported before the plan, which can take long.
        if "coverage" in parts:
            check_grids(scenario)
        if "simulation" in parts:
            Radios(scenario)  # checks the keys that tie one radio to another in time
        plan = planning.plan(scenario, proof=True) if "plan" in parts else None
        planned = plan.scenario if plan else scenario
        adds_radios = len(planned.radios) > len(scenario.radios)
        coverage = CoverageResult.of(planned if adds_radios else scenario, scheduler) if "coverage" in parts else None
        run = network.simulate(planned) if "simulation" in parts else None
        return cls(scenario, coverage, plan, run)

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The scenario's provenance, its tag presets, and a table for each part."""
        summary = self.scenario.provenance()
        shared = set(summary)
        summary["presets"] = preset_uses(self.scenario.links.values())
        for name, part in (("coverage", self.coverage), ("plan", self.plan), ("simulation", self.run)):
            if part:
                summary[name] = {key: value for key, value in part.summary.items() if key not in shared}
        return summary
