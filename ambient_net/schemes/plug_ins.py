"""Checks that a user's scheme has the members of the interface, and that they return what it promises."""

import inspect
import math
from collections.abc import Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from ambient_net.arrays import Bits, FloatArray
from ambient_net.devices.radios.kinds import KINDS
from ambient_net.devices.radios.radio import Radio
from ambient_net.errors import InputError, located
from ambient_net.options import choose
from ambient_net.schemes.interface import Scheme
from ambient_net.schemes.records import Band, Observation, Performance

_MANUAL = "docs/extending.md shows a whole scheme."
_DECLARATIONS = {"name": '"my-scheme"', "sources": '("reader",)', "receivers": '("reader",)', "snr_definition": '"SNR"'}


def check_methods(scheme: Any) -> None:
    """Refuse what is not a subclass of `Scheme` with all its abstract methods."""
    if isinstance(scheme, Scheme):
        raise InputError("this is an instance of a scheme", f"Give the class itself, {type(scheme).__name__}.")
    if not (inspect.isclass(scheme) and issubclass(scheme, Scheme)):
        raise InputError(f"{scheme!r} is not a subclass of ambient_net.schemes.Scheme", _MANUAL)
    if missing := sorted(scheme.__abstractmethods__):
        cause = f"it does not define {', '.join(f'{name}()' for name in missing)}"
        raise InputError(cause, _MANUAL, place=scheme.__name__)


def check_declarations(scheme: type[Scheme]) -> None:
    """Refuse a scheme without a name, or without kinds of radio that exist."""
    for member, example in _DECLARATIONS.items():
        value = getattr(scheme, member, None)
        if not value or not isinstance(value, tuple | list if member in ("sources", "receivers") else str):
            cause = "the class does not declare it" if value is None else f"{value!r} is of the wrong kind"
            cure = f"Write it in the class's body, as in {member} = {example}."
            raise InputError(cause, cure, place=f"{scheme.__name__}.{member}")
    for member, kinds in (("sources", scheme.sources), ("receivers", scheme.receivers)):
        with located(place=f"{scheme.__name__}.{member}"):
            for kind in kinds:
                choose(kind, KINDS, "kind of radio")


def check_band_and_rate(scheme: Scheme, source: Radio) -> None:
    """Refuse a scheme whose `band` or `bit_rate` returns something else under that source."""
    if not isinstance(band := scheme.band(source), Band):
        raise _wrong(scheme, "band", described(band), "Return a Band, such as Band(width=1e3).")
    rate = scheme.bit_rate(source)
    if not (isinstance(rate, Real) and 0 < float(rate) < math.inf):
        raise _wrong(scheme, "bit_rate", repr(rate), "Return a positive number of bits a second.")


def checked_performance(scheme: Scheme, result: Any, count: int) -> Performance:
    """What `performance` returned for so many positions. A single value in place of an array stands for them all."""
    if not isinstance(result, Performance):
        cure = "Return Performance(ber, snr_db, incident, throughput_bps)."
        raise _wrong(scheme, "performance", described(result), cure)
    for name in ("ber", "snr_db", "incident", "throughput_bps"):
        values = getattr(result, name)
        if isinstance(values, np.ndarray) and values.shape == (count,):
            continue
        if values is None or np.shape(values) not in ((), (1,), (count,)):
            cure = f"Give one value for each tag position, ({count},). The gains are (positions, frequencies)."
            raise _wrong(scheme, "performance", f"{described(values)} as {name}", cure)
        every_position: dict[str, Any] = {name: np.full(count, values, float)}
        result = replace(result, **every_position)
    return result


def checked_curve(scheme: Scheme, result: Any, snr_db: FloatArray) -> FloatArray:
    if np.shape(result) != snr_db.shape:
        raise _wrong(scheme, "curve", described(result), f"Return one BER for each SNR, {snr_db.shape}.")
    return np.asarray(result)


def checked_trial(scheme: Scheme, result: Any) -> tuple[int, int]:
    if not (_has_length(result, 2) and all(np.size(count) == 1 for count in result)):
        raise _wrong(scheme, "trial", described(result), "Return two numbers: the bit errors, and the bits sent.")
    return int(result[0]), int(result[1])


def checked_observation(scheme: Scheme, result: Any) -> Observation:
    if not isinstance(result, Observation):
        raise _wrong(scheme, "observe", described(result), "Return an Observation, as Observation.continuous() makes.")
    expected = (len(result.channels), len(result.times))
    if np.ndim(result.samples) != 4 or result.samples.shape[1:3] != expected:
        cure = f"Give them the shape (antennas, channels, bursts, n), with {expected} in the middle."
        raise _wrong(scheme, "observe", f"{described(result.samples)} as samples", cure)
    return result


def checked_bits(result: Any, lengths: Sequence[int], place: str) -> list[Bits]:
    """What a receiver returned for frames of those lengths. `place` names the function."""
    if not _has_length(result, len(lengths)):
        cause = f"it returned {described(result)} for {len(lengths)} frame{'s' * (len(lengths) != 1)}"
        raise InputError(cause, "Return a list with one array of bits for each frame.", place=place)
    frames = [np.asarray(bits) for bits in result]
    for number, (bits, length) in enumerate(zip(frames, lengths, strict=True)):
        if bits.shape != (length,):
            cause = f"it returned {described(result[number])} for frame {number}"
            raise InputError(cause, f"Return its {length} bits, of shape ({length},), without any header.", place=place)
        if not np.all((bits == 0) | (bits == 1)):
            cause = f"it returned values other than 0 and 1 for frame {number}"
            raise InputError(cause, "Return hard decisions, such as `statistic > 0`.", place=place)
    return [bits.astype(np.uint8) for bits in frames]


def described(value: Any) -> str:
    """A wrong value, for a message.

    Example:
        >>> described(np.zeros((3, 2))), described([1, 2]), described(None)
        ('an array of shape (3, 2)', 'a list of 2', 'None')
    """
    if isinstance(value, list | tuple):
        return f"a {type(value).__name__} of {len(value)}"
    if shape := getattr(value, "shape", ()):
        return f"an array of shape {shape}"
    return "None" if value is None else f"one {type(value).__name__}"


def _has_length(value: Any, length: int) -> bool:
    if isinstance(value, list | tuple):
        return len(value) == length
    return tuple(getattr(value, "shape", ()))[:1] == (length,)


def _wrong(scheme: Scheme, method: str, returned: str, cure: str) -> InputError:
    return InputError(f"it returned {returned}", cure, place=f"{type(scheme).__name__}.{method}")
