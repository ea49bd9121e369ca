"""Bit error rate against SNR, for any scheme: from its link model, or by counting errors in its waveforms."""

import json
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field
from scipy import special

from ambient_net.arrays import FloatArray, IntArray
from ambient_net.errors import InputError
from ambient_net.options import Options
from ambient_net.runtime.progress import track
from ambient_net.schemes.interface import Scheme
from ambient_net.schemes.plug_ins import checked_curve, checked_trial
from ambient_net.schemes.registry import scheme_class
from ambient_net.units import Decibels
from ambient_net.version import __version__

if TYPE_CHECKING:
    import xarray as xr

CONFIDENCE = 0.95
_BY_CHANCE = 0.002  # significance level of the test for bursts: a choice
_FIRST_BATCH = 1_000
_LARGEST_BATCH = 100_000


class _Request(Options):
    snr_db: list[Decibels]
    method: Literal["model", "waveform"]
    bits: int = Field(gt=0)
    seed: int = Field(ge=0)
    max_errors: int | None = Field(gt=0)


def ber_curve(
    scheme: str,
    snr_db: ArrayLike,
    method: str = "model",
    bits: int = 10_000,
    seed: int = 1,
    *,
    max_errors: int | None = None,
    **options: Any,
) -> "xr.Dataset":
    """A scheme's `ber` over `snr_db`, under the conditions of its paper. Further keywords are the scheme's options.

    `method="waveform"` sends about `bits` bits at each point, or stops after the batch that reaches `max_errors`. It
    adds `errors`, `bits`, and the 95 % Clopper–Pearson interval from `ber_low` to `ber_high`, widened where the
    batches show that errors come in bursts. A point's result does not depend on which other points are asked for.

    Example:
        >>> ber_curve("lte-srs", [0, 10], modulation="bpsk", scatter_ratio=0.0302).ber.values.round(4)
        array([0.276 , 0.0126])
    """
    import xarray as xr

    link = scheme_class(scheme).parse(options)
    request = _Request.parse(
        {"snr_db": _points(snr_db), "method": method, "bits": bits, "seed": seed, "max_errors": max_errors}
    )
    snr = np.array(request.snr_db)
    attrs: dict[str, Any] = {
        "scheme": link.name,
        "options": json.dumps(link.model_dump(mode="json", by_alias=True), ensure_ascii=False),
        "snr_definition": link.snr_definition,
        "method": request.method,
        "version": __version__,
    }
    columns: dict[str, Any]
    if request.method == "model":
        columns = {"ber": checked_curve(link, link.curve(snr), snr)}
    else:
        points = track(request.snr_db, f"Sending {link.name} waveforms", len(snr))
        batches = [_count(link, point, request) for point in points]
        errors, sent = np.array([counts.sum(axis=1) for counts in batches]).T
        burst = np.array([burstiness(*counts) for counts in batches])
        low, high = clopper_pearson(errors / burst, sent / burst)
        columns = {"ber": errors / sent, "errors": errors, "bits": sent, "ber_low": low, "ber_high": high}
        attrs |= {"seed": request.seed, "confidence": CONFIDENCE}
    axis = ("snr_db", snr, {"units": "dB", "long_name": link.snr_definition})
    return xr.Dataset({name: ("snr_db", column) for name, column in columns.items()}, {"snr_db": axis}, attrs)


def clopper_pearson(
    errors: FloatArray | float, bits: FloatArray | float, confidence: float = CONFIDENCE
) -> tuple[FloatArray, FloatArray]:
    """The exact two-sided (Clopper–Pearson) confidence interval of an error rate, as its lower and upper limits.

    Example:
        With no error in n bits, the upper limit is 1 − 0.025^(1/n).

        >>> round(float(clopper_pearson(0, 100)[1]), 4)
        0.0362
    """
    tail = (1 - confidence) / 2
    low = special.betaincinv(np.maximum(errors, 1e-9), bits - errors + 1, tail)
    high = special.betaincinv(errors + 1, np.maximum(bits - errors, 1e-9), 1 - tail)
    return np.where(errors == 0, 0.0, low), np.where(errors == bits, 1.0, high)


def burstiness(errors: IntArray, bits: IntArray) -> float:
    """The overdispersion of bursty errors: Pearson's χ² of the batches over its degrees of freedom.

    That many bits count as one independent bit. It is 1 unless the χ² test rejects independence.
    """
    rate = errors.sum() / bits.sum()
    freedom = len(bits) - 1
    if not freedom or rate in (0, 1):
        return 1.0
    chi2 = float(np.sum((errors - rate * bits) ** 2 / (bits * rate * (1 - rate))))
    return chi2 / freedom if special.chdtrc(freedom, chi2) < _BY_CHANCE else 1.0


def _points(snr_db: ArrayLike) -> list[Any]:
    points = np.atleast_1d(np.asarray(snr_db, dtype=object))
    if points.ndim > 1 or not points.size:
        cause = "there is no point to compute" if not points.size else "this is not a flat list"
        raise InputError(cause, "Give one SNR or a list of them, such as [0, 5, 10].", place="snr_db")
    return points.tolist()


def _count(link: Scheme, snr_db: float, request: _Request) -> IntArray:
    """(2, batches) errors and bits sent at one point. Batches double, so that a point with many errors stops soon."""
    rng = np.random.default_rng([request.seed, round(snr_db * 1e6) % 2**32])
    errors = 0
    sent = 0
    batches = []
    while sent < request.bits and (request.max_errors is None or errors < request.max_errors):
        batch = min(max(sent, _FIRST_BATCH), _LARGEST_BATCH, request.bits - sent)
        wrong, count = checked_trial(link, link.trial(snr_db, batch, rng))
        if count < 1:
            raise RuntimeError(f"{link.name} sent nothing when asked for {batch} bits")
        errors = errors + int(wrong)
        sent = sent + int(count)
        batches.append((wrong, count))
    return np.array(batches, dtype=np.int64).T
