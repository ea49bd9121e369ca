"""The link model under a channel that changes within a frame, symbol by symbol.

The receiver removes the direct signal's own fading. What is left is that the tag's contrast passes through zero and
changes its sign, each time that the path through the tag gains half a wavelength on the direct one.
"""

from functools import partial

import numpy as np
from scipy import special

from ambient_net.arrays import FloatArray
from ambient_net.schemes.interferers import in_parts
from ambient_net.schemes.lte_crs.model import Detector
from ambient_net.schemes.lte_srs.motion import symbol_means
from ambient_net.schemes.lte_srs.tag import HEADER
from ambient_net.schemes.motion import FrameErrors, FramesInMotion

_ITERATIONS = 4
_FAILING_DEFLECTION = 1.5  # z above which a coded frame in BPSK is as good as certain, so that θ need not grow


def frames_in_motion(
    detector: Detector, bits: int, on: FloatArray, off: FloatArray, incident: FloatArray
) -> FramesInMotion:
    """From the (e, n, t) SINR of a resource element in the tag's two states, and the (n, t) incident power."""
    deflection = detector.deflection(on, off)
    squared = np.sum(deflection**2, axis=0)
    steady = detector.frame_success(detector.ber(squared.mean(axis=1)), bits)
    return FramesInMotion(detector.symbol_snr(squared), incident, partial(_errors, detector, bits, deflection), steady)


def _errors(detector: Detector, bits: int, deflection: FloatArray, inr: FloatArray) -> FrameErrors:
    """From the (e, n, t) signed z, and the (n, parts) INR."""
    symbols = detector.framing.length(bits)
    by_symbol = deflection @ symbol_means(deflection.shape[-1], symbols) / np.sqrt(1 + in_parts(inr, symbols))
    squared = _signed_squares(detector, by_symbol)
    if detector.framing.is_coded:
        ber = detector.ber(_effective_square(squared, detector.square_law_branches))
        return FrameErrors(ber, detector.frame_success(ber, bits))
    wrong = detector.ber(np.abs(squared))
    wrong = np.where(squared < 0, 1 - wrong, wrong)
    return FrameErrors(wrong.mean(axis=1), (1 - wrong).prod(axis=1))


def _effective_square(squared: FloatArray, branches: int) -> FloatArray:
    """(n,) the steady z² that gives an error event of the code the same Chernoff bound as the (n, symbols) do.

    The interleaver spreads an event's symbols over the frame. The bound has a factor exp(−θ·v) for each, so the steady
    v is −ln(mean of exp(−θ·v))/θ. In BPSK v = z and θ = z. Under the square law v = z² and θ = s/(1 + s), where
    L·s·(1 + s) = z²·(1 − s). As θ depends on the result, the two are found by iteration.
    """
    values = squared if branches else np.sign(squared) * np.sqrt(np.abs(squared))
    steady = values.mean(axis=1)
    for _ in range(_ITERATIONS):
        theta = np.maximum(steady, 1e-6)
        if branches:
            half = (1 + theta / branches) / 2
            s = theta / branches / (half + np.sqrt(half**2 + theta / branches))
            theta = s / (1 + s)
        else:
            theta = np.minimum(theta, _FAILING_DEFLECTION)
        steady = -special.logsumexp(-theta[:, None] * values, axis=1, b=1 / values.shape[1]) / theta
    return np.asarray(np.maximum(steady, 0) ** (1 if branches else 2))


def _signed_squares(detector: Detector, deflection: FloatArray) -> FloatArray:
    """(n, symbols after the header) the z² of a steady channel that gives each decision the same chance.

    It is negative where the decision is inverted. In DBPSK it matches the mean over the standard deviation of the
    product of two symbols, which is z²/√(2z² + L) when they are equal.
    """
    header = len(HEADER)
    own = deflection[..., header:]
    modulation = detector.framing.keying.modulation
    if modulation == "fsk":
        return np.asarray(np.sum(own**2, axis=0))
    if modulation == "bpsk":
        weights = deflection[..., :header].sum(axis=-1, keepdims=True) + 1e-30
        combined = np.sum(weights * own, axis=0) / np.linalg.norm(weights, axis=0)
        return np.asarray(combined * np.abs(combined))
    before = deflection[..., header - 1 : -1]
    branches = detector.square_law_branches
    mean = np.sum(own * before, axis=0)
    ratio = mean**2 / (np.sum(own**2 + before**2, axis=0) + branches)
    return np.asarray(np.sign(mean) * (ratio + np.sqrt(ratio**2 + ratio * branches)))
