"""A sweep as files, and in a few lines."""

from pathlib import Path

from ambient_net.report.presets import describe_presets
from ambient_net.report.records import write_csv, write_json, write_netcdf
from ambient_net.runtime.writing import all_or_nothing
from ambient_net.study.sweeps.result import Sweep

_MAIN_METRICS = r"coverage_.+_reliable_share|plan_served|plan_worst_reliability|simulation_(delivery_rate|goodput_bps)"
_MOST_ROWS = 40
_MOST_METRICS = 6


def write_sweep(result: Sweep, folder: Path) -> list[Path]:
    """`sweep.csv` has a row for each point, and `sweep.nc` a dimension for each key."""
    with all_or_nothing(folder):
        return [
            write_csv(result.table, folder / "sweep.csv"),
            write_netcdf(result.dataset, folder / "sweep.nc"),
            write_json(result.summary, folder / "summary.json"),
        ]


def describe_sweep(result: Sweep) -> list[str]:
    """The counts, the main metrics of a sweep that is short enough to read, and its tag presets."""
    table = result.table
    lines = [f"Points: {len(table)}. Kept from an earlier run: {result.resumed}. Failed: {len(result.failed)}."]
    metrics = table.columns[table.columns.str.fullmatch(_MAIN_METRICS)][:_MOST_METRICS]
    if len(metrics) and len(table) <= _MOST_ROWS:
        shown = table[list(result.settings)].astype(str).join(table[metrics])
        text = shown.to_string(index=False, float_format="{:.4g}".format, na_rep="-", line_width=100)
        lines += ["", *text.splitlines()]
    return [*lines, "", *describe_presets(result.presets)] if result.presets else lines
