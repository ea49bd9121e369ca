"""Results as CSV, JSON and NetCDF files."""

import json
import math
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ambient_net.errors import InputError
from ambient_net.runtime.writing import replacing

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_STEM_BYTES = 105  # so that a radio's name and a link's fit together in the 255 bytes of a file's name


def require_not_replaced(inputs: Iterable[Path], results: list[Path]) -> None:
    """Raise an `InputError` if writing one of the results would overwrite one of the inputs."""
    for file in inputs:
        if any(result.exists() and file.exists() and result.samefile(file) for result in results):
            cause = "this file is read as input, and a result of the same name would replace it"
            raise InputError(cause, "Name another folder for the results (-o), or rename the file.", file)


def write_csv(table: pd.DataFrame, path: Path) -> Path:
    """Write a table as CSV. Text that a spreadsheet would run as a formula gets an apostrophe before it."""
    safe = table.rename(columns=_as_text)
    for column in safe.columns[[not pd.api.types.is_numeric_dtype(kind) for kind in safe.dtypes]]:
        safe[column] = safe[column].map(_as_text)
    with replacing(path) as draft:
        safe.to_csv(draft, index=False, lineterminator="\n")
    return path


def _as_text(value: Any) -> Any:
    return f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA_STARTS) else value


def as_json(value: Any, indent: int | None = 2) -> str:
    """Strict JSON, in which NaN and infinity are null."""
    return json.dumps(_plain(value), indent=indent, ensure_ascii=False, allow_nan=False, default=str)


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def write_text(text: str, path: Path) -> Path:
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8")
    return path


def write_bytes(content: bytes | memoryview, path: Path) -> Path:
    """For a file that a library makes in memory. On a full disk HDF5 crashes, and GDAL leaves a cut file in silence."""
    with replacing(path) as draft:
        draft.write_bytes(content)
    return path


def write_json(value: Any, path: Path) -> Path:
    return write_text(as_json(value) + "\n", path)


def write_netcdf(dataset: xr.Dataset, path: Path) -> Path:
    """Write a dataset as NetCDF-4, with its floating-point arrays compressed."""
    numeric = [name for name, values in dataset.data_vars.items() if values.dtype.kind == "f" and values.ndim]
    encoding = {name: {"zlib": True, "complevel": 1} for name in numeric}
    return write_bytes(dataset.to_netcdf(engine="h5netcdf", encoding=encoding), path)


def file_names(names: list[str]) -> dict[str, str]:
    """Map each of the user's names to a file stem that is valid on every system and unique whatever the case.

    Example:
        >>> file_names(["dock/1", "Dock 1"])
        {'dock/1': 'dock_1', 'Dock 1': 'Dock_1_2'}
    """
    stems: dict[str, str] = {}
    for name in names:
        letters = "".join(c if c.isalnum() or c in "-_" else "_" for c in name)[:48]
        stem = base = letters.encode()[:_STEM_BYTES].decode(errors="ignore").strip("_") or "unnamed"
        copies = 1
        while stem.lower() in map(str.lower, stems.values()):
            copies += 1
            stem = f"{base}_{copies}"
        stems[name] = stem
    return stems
