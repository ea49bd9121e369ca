"""The environments of TR 38.901 and their large-scale parameters (table 7.5-6).

The urban ones are read from Sionna's own parameter files. Sionna 1.2 has no indoor ones.
"""

import json
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from typing import NamedTuple

from ambient_net.channel.statistical import path_loss
from ambient_net.channel.statistical.path_loss import DENSE, SPARSE, FactoryClutter, LinkGeometry, Losses
from ambient_net.runtime import engines

_VOLUME_OVER_SURFACE = 4.0  # in metres, of the 120 × 60 × 10 m hall of table 7.8-7


class Normal(NamedTuple):
    """A normal distribution."""

    mean: float
    deviation: float


class CorrelationDistances(NamedTuple):
    """The distance in metres over which each parameter's correlation falls to 1/e."""

    shadowing: float
    k_factor: float
    delay_spread: float


class CrossCorrelations(NamedTuple):
    """Correlation coefficients between shadow fading (SF), the K-factor and the delay spread (DS)."""

    sf_k: float
    sf_ds: float
    k_ds: float


@dataclass(frozen=True)
class LargeScaleParameters:
    """The large-scale parameters of one state, with or without a line of sight."""

    delay: Normal
    """The distribution of log10 of the rms delay spread in seconds."""
    departure_deg: float
    """Median azimuth spread of departure (ASD)."""
    elevation_deg: float
    """Median zenith spread of arrival (ZSA)."""
    k_factor_db: Normal
    """The distribution of the Rician K-factor. It is not used without a line of sight."""
    xpr_db: Normal
    """The distribution of a scattered wave's cross-polarisation ratio (XPR)."""
    distances: CorrelationDistances
    correlations: CrossCorrelations


@dataclass(frozen=True)
class Environment:
    losses: Callable[[LinkGeometry, float], Losses]
    spreads: Callable[[bool, float], LargeScaleParameters]
    """Gives the parameters with or without a line of sight, at a frequency in hertz."""
    least_distance: float
    """The shortest distance, in metres, for which the path loss formulas hold."""
    los_correlation_distance: float
    """Correlation distance of the line of sight: table 7.6.3.1-2."""


@cache
def _sionna_table(name: str, los: bool) -> dict[str, float]:
    file = engines.sionna_folder() / "phy/channel/tr38901/models" / f"{name}_{'LoS' if los else 'NLoS'}.json"
    return json.loads(file.read_text(encoding="utf-8"))


def _urban(name: str, lowest_ghz: float, los: bool, frequency: float) -> LargeScaleParameters:
    table = _sionna_table(name, los)
    ghz = max(frequency / 1e9, lowest_ghz)

    def at_frequency(key: str) -> float:
        return table[f"{key}a"] * math.log10(table[f"{key}b"] + ghz) + table[f"{key}c"]

    return LargeScaleParameters(
        delay=Normal(at_frequency("muDS"), at_frequency("sigmaDS")),
        departure_deg=10 ** at_frequency("muASD"),
        elevation_deg=10 ** at_frequency("muZSA"),
        k_factor_db=Normal(table["muK"], table["sigmaK"]),
        xpr_db=Normal(table["muXPR"], table["sigmaXPR"]),
        distances=CorrelationDistances(table["corrDistSF"], table["corrDistK"], table["corrDistDS"]),
        correlations=CrossCorrelations(table["corrSFvsK"], table["corrDSvsSF"], table["corrDSvsK"]),
    )


def _office(los: bool, frequency: float) -> LargeScaleParameters:
    log_f = math.log10(1 + max(frequency / 1e9, 6))
    if los:
        return LargeScaleParameters(
            delay=Normal(-7.692 - 0.01 * log_f, 0.18),
            departure_deg=10**1.6,
            elevation_deg=10 ** (1.44 - 0.26 * log_f),
            k_factor_db=Normal(7, 4),
            xpr_db=Normal(11, 4),
            distances=CorrelationDistances(shadowing=10, k_factor=4, delay_spread=8),
            correlations=CrossCorrelations(sf_k=0.5, sf_ds=-0.8, k_ds=-0.5),
        )
    return LargeScaleParameters(
        delay=Normal(-7.173 - 0.28 * log_f, 0.055 + 0.1 * log_f),
        departure_deg=10**1.62,
        elevation_deg=10 ** (1.387 - 0.15 * log_f),
        k_factor_db=Normal(0, 0),
        xpr_db=Normal(10, 4),
        distances=CorrelationDistances(shadowing=6, k_factor=1, delay_spread=5),
        correlations=CrossCorrelations(sf_k=0, sf_ds=-0.5, k_ds=0),
    )


def _factory(los: bool, frequency: float) -> LargeScaleParameters:
    log_f = math.log10(1 + frequency / 1e9)
    distances = CorrelationDistances(shadowing=10, k_factor=10, delay_spread=10)
    if los:
        return LargeScaleParameters(
            delay=Normal(math.log10(26 * _VOLUME_OVER_SURFACE + 14) - 9.35, 0.15),
            departure_deg=10**1.56,
            elevation_deg=10 ** (1.5 - 0.2 * log_f),
            k_factor_db=Normal(7, 8),
            xpr_db=Normal(12, 6),
            distances=distances,
            correlations=CrossCorrelations(sf_k=0, sf_ds=0, k_ds=-0.7),
        )
    return LargeScaleParameters(
        delay=Normal(math.log10(30 * _VOLUME_OVER_SURFACE + 32) - 9.44, 0.19),
        departure_deg=10**1.57,
        elevation_deg=10 ** (1.45 - 0.13 * log_f),
        k_factor_db=Normal(0, 0),
        xpr_db=Normal(11, 6),
        distances=distances,
        correlations=CrossCorrelations(sf_k=0, sf_ds=0, k_ds=0),
    )


def _factory_with(clutter: FactoryClutter) -> Environment:
    return Environment(partial(path_loss.indoor_factory, clutter=clutter), _factory, 1.0, clutter.size / 2)


ENVIRONMENTS = {
    "urban-macro": Environment(path_loss.urban_macro, partial(_urban, "UMa", 6), 10.0, 50.0),
    "urban-micro": Environment(path_loss.urban_micro, partial(_urban, "UMi", 2), 10.0, 50.0),
    "indoor-office": Environment(partial(path_loss.indoor_office, open_plan=False), _office, 1.0, 10.0),
    "indoor-office-open": Environment(partial(path_loss.indoor_office, open_plan=True), _office, 1.0, 10.0),
    "indoor-factory": _factory_with(SPARSE),
    "indoor-factory-dense": _factory_with(DENSE),
}
