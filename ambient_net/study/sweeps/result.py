"""The result of a sweep."""

import json
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ambient_net.runtime.display import notebook_html
from ambient_net.scenario.presets import PresetUse


@dataclass(frozen=True, eq=False)
class Sweep:
    """The metrics of every point of a sweep, as a table and as a dataset."""

    table: pd.DataFrame
    """A row for each point, the last key changing fastest: its keys' values, its metrics, `warnings` and `error`."""
    settings: dict[str, list[Any]]
    """The values of each key, `seed` among them."""
    provenance: dict[str, Any]
    resumed: int
    """How many points an earlier run had finished."""
    presets: list[PresetUse] = field(default_factory=list)
    """The tag presets that any of its points uses."""

    def _repr_html_(self) -> str:
        return notebook_html(f"Sweep: {len(self.table):,} points, {len(self.failed):,} failed", {"table": self.table})

    @property
    def failed(self) -> pd.DataFrame:
        """The keys' values and the `error` of the points that have no metrics."""
        return self.table.loc[self.table["error"] != "", [*self.settings, "error"]]

    @property
    def summary(self) -> dict[str, Any]:
        counts = {"points": len(self.table), "resumed": self.resumed}
        details = {"settings": self.settings, "failed": self.failed.to_dict("records"), "presets": self.presets}
        return self.provenance | counts | details

    @property
    def dataset(self) -> xr.Dataset:
        """The table with a dimension for each key. The metrics of a failed point are NaN."""
        axes = {_netcdf_name(key): labels(values) for key, values in self.settings.items()}
        shape = [len(axis) for axis in axes.values()]
        layers = {
            _netcdf_name(str(name)): (list(axes), np.reshape(column.tolist(), shape))
            for name, column in self.table.drop(columns=list(self.settings)).items()
        }
        return xr.Dataset(layers, coords=axes, attrs=self.provenance)


def labels(values: list[Any]) -> list[Any]:
    """A key's values as labels of one type: unchanged if all are numbers, and otherwise as text."""
    if all(isinstance(value, Real) and not isinstance(value, bool) for value in values):
        return values
    return [value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, default=str) for value in values]


def _netcdf_name(name: str) -> str:
    return name.replace("/", "_")
