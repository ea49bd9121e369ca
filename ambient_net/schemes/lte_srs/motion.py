"""The link model under a channel that changes within a frame, symbol by symbol.

Motion harms this receiver in two ways. The tag's contrast passes through zero and changes its sign, each time that the
path through the tag gains half a wavelength on the direct one. And the direct signal's own fading leaks into the
correlator, as a slope across each symbol. This case is not in the paper of Liao et al.
"""

from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np
from scipy import ndimage, special

from ambient_net.arrays import FloatArray
from ambient_net.devices.tag import TagHardware
from ambient_net.schemes.interferers import in_parts
from ambient_net.schemes.lte_srs import model
from ambient_net.schemes.lte_srs.tag import HEADER, Keying
from ambient_net.schemes.motion import ChannelInTime, FrameErrors, FramesInMotion

_POINTS_IN_A_SYMBOL = 8  # over which its contrast is averaged


def frames_in_motion(
    keying: Keying,
    subcarriers: int,
    bits: int,
    tag: TagHardware,
    budget: Callable[[float], tuple[float, float]],
    jitter: float,
    channel: ChannelInTime,
) -> FramesInMotion:
    """Each symbol's signed deflection z, and the leak l of the direct signal's slope, in standard deviations of noise.

    l = γ'·Σ i·c_i·√(M/(1 + 2γ)), where γ' is the change in the SNR γ from one sounding to the next, and c is the
    symbol's template of unit energy. The receiver weighs its elements by their contrast during the header.

    Args:
        keying: The tag's symbols.
        subcarriers: Resource elements M in a sounding.
        bits: In a frame, after its header.
        tag: Its hardware.
        budget: Gives the phone's power and the SNR at unit gain, for a direct power gain. Power control is slow, so
            both are held at their values in the middle of the frame.
        jitter: Of the phone's power, as in `model.jitter_loss`.
        channel: Of n frames.
    """
    instants = channel.to_tag.shape[1]
    gains = model.mean_power(channel.direct[:, :, instants // 2]).mean(axis=0)
    power, unit_snr = np.array([budget(gain) for gain in gains.tolist()]).T[..., None]
    on, off, incident = levels_in_time(tag, channel, power, unit_snr)
    snr = np.sum(model.gaussian_deflection(on, off, subcarriers * keying.soundings / 2) ** 2, axis=0) / 2
    loss = model.jitter_loss(list(zip(on, off, strict=True)), subcarriers, jitter) if jitter else 1.0
    snr /= loss
    wrong = special.ndtr(-np.sqrt(2 * snr.mean(axis=1) * keying.distinct_soundings / keying.soundings))
    code = keying.code
    steady = (1 - wrong) ** bits
    if code:
        steady = code.frame_success(code.ber(model.bit_error_rate(wrong, keying.modulation)), np.array(bits))
    return FramesInMotion(snr, incident, partial(_errors, keying, subcarriers, bits, on, off, loss), steady)


def levels_in_time(
    tag: TagHardware, channel: ChannelInTime, power: FloatArray | float, unit_snr: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The (e, n, t) SNR per resource element in the tag's two states, and its (n, t) incident power.

    The source sends `power` watts, and a channel of unit gain would give `unit_snr`. Both broadcast to (n, t).
    """
    direct_power = model.mean_power(channel.direct)
    incident = power * np.minimum(model.mean_power(channel.to_tag), 1)
    scattered = channel.to_tag * channel.from_tag
    compression = tag.compression(incident)
    cross_term = 2 * np.vecdot(channel.direct, scattered).real / len(channel.offsets) * compression
    own = model.mean_power(scattered) * compression**2
    on, off = (unit_snr * np.maximum(direct_power + state * cross_term + state**2 * own, 0) for state in tag.on_off)
    on = np.where(tag.is_excited(incident), on, off)
    return on, off, incident


def _errors(
    keying: Keying,
    subcarriers: int,
    bits: int,
    on: FloatArray,
    off: FloatArray,
    loss: FloatArray | float,
    inr: FloatArray,
) -> FrameErrors:
    """From the (e, n, t) SNR per resource element in the tag's two states, and the (n, t) loss to jitter."""
    symbols = len(HEADER) + keying.symbols_for(bits)
    instants = on.shape[-1]
    deflection = np.sign(on - off) * model.deflection(on, off, subcarriers * keying.distinct_soundings / 2)
    leak = np.zeros_like(deflection)
    if instants > 1:
        slope = np.gradient((on + off) / 2, symbols * keying.soundings / (instants - 1), axis=-1)
        moments = keying.templates()[0] @ np.arange(keying.soundings)
        leak = slope * np.sqrt(np.mean(moments**2) * subcarriers / (1 + on + off))
    means = symbol_means(instants, symbols)
    deflection = deflection / np.sqrt(loss) @ means
    leak = leak / np.sqrt(loss) @ means
    weights = deflection[..., : len(HEADER)].sum(axis=-1, keepdims=True) + 1e-30
    weights = weights / np.linalg.norm(weights, axis=0) / np.sqrt(1 + in_parts(inr, symbols))
    return _decisions(keying, np.sum(weights * deflection, axis=0), np.sum(weights * leak, axis=0))


def _decisions(keying: Keying, deflection: FloatArray, leak: FloatArray) -> FrameErrors:
    """The errors of `Receiver.decide`, from the (n, symbols) z and l.

    A symbol's correlation has the sign that was sent with the chance p = [Φ(z + l) + Φ(z − l)]/2. BPSK needs all of
    the payload to agree with the header's sign, and FSK each symbol with the sign of the pilots around it. DBPSK needs
    all symbols to agree with each other, so one change of sign costs a bit and, without a code, the frame.
    """
    header = len(HEADER)
    upright = (special.ndtr(deflection + leak) + special.ndtr(deflection - leak)) / 2
    if keying.modulation == "dbpsk":
        upright = upright[:, header - 1 :]
        wrong = upright[:, 1:] * (1 - upright[:, :-1]) + upright[:, :-1] * (1 - upright[:, 1:])
        if keying.code:
            return _frame_errors(keying, wrong)
        return FrameErrors(wrong.mean(axis=1), upright.prod(axis=1) + (1 - upright).prod(axis=1))
    upright = upright[:, header:]
    if keying.modulation == "fsk":
        window = np.ones(2 * model.SIGN_WINDOW + 1)
        terms = np.convolve(np.ones(deflection.shape[1]), window, "same")
        pilots = ndimage.convolve1d(deflection, window, axis=1, mode="constant") / np.sqrt(terms)
        positive = special.ndtr(pilots[:, header:])
        right = positive * upright + (1 - positive) * (1 - upright)
        return _frame_errors(keying, 1 - right)
    positive = special.ndtr(deflection[:, :header].sum(axis=1) / np.sqrt(header))
    as_sent = np.array(_frame_errors(keying, 1 - upright))
    inverted = np.array(_frame_errors(keying, upright))
    return FrameErrors(*(positive * as_sent + (1 - positive) * inverted))


def _frame_errors(keying: Keying, wrong: FloatArray) -> FrameErrors:
    """From each symbol's own (n, symbols) chance of an error, taken as independent."""
    if keying.code:
        return FrameErrors(*keying.code.errors(wrong))
    return FrameErrors(wrong.mean(axis=1), (1 - wrong).prod(axis=1))


@lru_cache(maxsize=64)
def symbol_means(instants: int, symbols: int) -> FloatArray:
    """(instants, symbols) weights that interpolate linearly between the instants, and average over each symbol."""
    points = symbols * max(_POINTS_IN_A_SYMBOL, 2 * instants // symbols)
    places = (np.arange(points) + 0.5) / points * (instants - 1)
    weights = np.maximum(1 - np.abs(places - np.arange(instants)[:, None]), 0)
    return np.asarray(weights.reshape(instants, symbols, -1).mean(axis=2))
