"""Quantities as people write them ("782 MHz", "8 ms", "23 dBm"), read into SI units.

The annotated types below are for the fields of `Options`. A bare number is taken to be in the SI unit, or in
decibels or degrees where the quantity is one of those.
"""

import math
import re
import unicodedata
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, ValidationInfo, WithJsonSchema

from ambient_net.errors import InputError, InputWarning

SPEED_OF_LIGHT = 299_792_458.0  # m/s
THERMAL_NOISE = 1.380649e-23 * 290  # k·T₀ in W/Hz, at the reference temperature of noise figures
DIPOLE_GAIN_DB = 2.15  # of a half-wave dipole, in dBi: the reference of dBd and of ERP

_QUANTITY = re.compile(r"([-+]?(?:\d[\d.,]*|[.,]\d+)(?:[eE][-+]?\d+)?)\s*(.*)", re.DOTALL)
_SPACED_THOUSANDS = re.compile(r"^[-+]?[1-9]\d{0,2}(?:[ '’]\d{3})+(?!\d)")
_TYPOGRAPHY = str.maketrans("−‐‑‒–—", "------", "\u00ad\u200b\u200e\u200f\u2060\ufeff")
_SYMBOLS = {
    word + plural: symbol
    for symbol, words in {
        "us": "microsecond",
        "ms": "millisecond msec",
        "s": "second sec",
        "min": "minute min",
        "h": "hour hr",
        "d": "day",
        "mm": "millimetre millimeter",
        "cm": "centimetre centimeter",
        "m": "metre meter",
        "km": "kilometre kilometer",
        "in": "inch inche",
        "ft": "foot feet",
        "deg": "degree",
        "W": "watt",
    }.items()
    for word in words.split()
    for plural in ("", "s")
}


def typed(text: str) -> str:
    """Normalise text: typographic dashes, wide digits and odd spaces become ASCII, and invisible marks go."""
    return (text if text.isascii() else unicodedata.normalize("NFKC", text).translate(_TYPOGRAPHY)).strip()


def to_db(ratio: Any) -> Any:
    """A ratio of powers in decibels; zero gives −inf."""
    with np.errstate(divide="ignore"):
        return 10 * np.log10(ratio)


def from_db(decibels: Any) -> Any:
    """The linear power ratio 10^(dB/10)."""
    return 10 ** (decibels / 10)


def to_dbm(watts: Any) -> Any:
    """A power in watts, as decibels above one milliwatt.

    Example:
        >>> float(to_dbm(0.1))
        20.0
    """
    return to_db(watts) + 30


def from_dbm(dbm: Any) -> Any:
    """A power in dBm, as watts."""
    return from_db(dbm - 30)


def to_significant(value: float, digits: int) -> float:
    """A value rounded to so many significant digits."""
    return float(f"{value:.{digits}g}")


def show(value: float, unit: str, digits: int = 6) -> str:
    """A quantity with the SI prefix that suits it: `show(7.82e8, "Hz")` is "782 MHz"."""
    value = to_significant(value, digits)
    step = min(max(math.floor(math.log10(abs(value)) / 3 + 1e-9), -4), 3) if value and math.isfinite(value) else 0
    return f"{value / 1000.0**step:.6g} {('p', 'n', 'µ', 'm', '', 'k', 'M', 'G')[step + 4]}{unit}"


def time_in_words(seconds: float) -> str:
    """A long time in the largest unit that suits it.

    Example:
        >>> time_in_words(86400), time_in_words(5400)
        ('1 day', '1.5 hours')
    """
    for unit, length in (("day", 86400), ("hour", 3600), ("minute", 60)):
        if seconds >= length:
            return f"{seconds / length:.3g} {unit}{'s' * (seconds != length)}"
    return show(seconds, "s")


def metres(*coordinates: float) -> str:
    """Coordinates to the millimetre, with all their digits even on a national grid."""
    return ", ".join(f"{value:z.3f}".rstrip("0").rstrip(".") for value in coordinates)


def _number(digits: str, text: str) -> float:
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", digits):
        raise InputError(
            f'the comma in "{text}" may mark decimals or thousands',
            f"Write {digits.replace(',', '')} or {digits.replace(',', '.')}.",
        )
    try:
        return float(digits.replace(",", "."))
    except ValueError:
        raise InputError(f'"{text}" is not a number', "Write it with one decimal point and no separators.") from None


@dataclass(frozen=True)
class Quantity:
    """Parses one kind of quantity into its base unit.

    Attributes:
        name: What messages call the quantity.
        example: A valid value, for messages.
        units: Each unit's size in the base unit, or the function that converts from it.

    Example:
        >>> frequency("782 MHz"), power("30 dBm")
        (782000000.0, 1.0)
    """

    name: str
    example: str
    units: dict[str, float | Callable[[float], float]]

    def __call__(self, value: object) -> float:
        try:
            number, unit = self._split(value)
            size = self.units[self.symbol(unit, value)]
            result = size(number) if callable(size) else to_significant(number * size, 15)
        except OverflowError:
            result = math.inf
        if not math.isfinite(result):
            raise InputError(f'"{value}" is not a finite {self.name}', f'Write it like "{self.example}".')
        return result

    def _split(self, value: object) -> tuple[float, str]:
        if isinstance(value, (float, Real)) and not isinstance(value, bool):
            return float(value), ""
        if isinstance(value, str) and not re.search("[⁰¹²³⁴⁵⁶⁷⁸⁹]", value):  # `typed` would make 103 of 10³
            text = _SPACED_THOUSANDS.sub(lambda digits: re.sub("[ '’]", "", digits[0]), typed(value))
            if match := _QUANTITY.fullmatch(text):
                return _number(match[1], value), match[2]
        raise InputError(f"{value!r} is not a {self.name}", f'Write it like "{self.example}".')

    def symbol(self, unit: str, value: object) -> str:
        """The key of `units` that `unit` spells. An error quotes `value`, the text that the unit came from."""
        if unit not in self.units:
            unit = "".join(typed(unit).split()).replace("μ", "u").replace("Μ", "u")
            unit = _SYMBOLS.get(unit.lower(), unit)
        if unit in self.units:
            return unit
        alike = [known for known in self.units if known.lower() == unit.lower()]
        if alike and unit != "MW":
            return alike[0]
        if alike:
            raise InputError(f'"{unit}" in "{value}" may mean megawatts or milliwatts', "Write mW, or use kW or dBm.")
        cause = f'"{unit}" in "{value}" is not a unit of {self.name}' if unit else f"{value} has no unit"
        raise InputError(cause, f'Use one of {", ".join(filter(None, self.units))}, as in "{self.example}".')

    @property
    def bare_unit(self) -> str:
        """The unit that values are held in."""
        return next((unit for unit, size in self.units.items() if unit and size == 1), "")

    @property
    def validator(self) -> BeforeValidator:
        return BeforeValidator(self.__call__)


frequency = Quantity("frequency", "782 MHz", {"": 1, "Hz": 1, "kHz": 1e3, "MHz": 1e6, "GHz": 1e9})
duration = Quantity(
    "time", "8 ms", {"": 1, "ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1, "sec": 1, "min": 60, "h": 3600, "d": 86400}
)
length = Quantity("length", "0.5 m", {"": 1, "mm": 1e-3, "cm": 1e-2, "m": 1, "km": 1e3, "in": 0.0254, "ft": 0.3048})
power = Quantity(
    "power", "23 dBm", {"dBm": from_dbm, "dBW": from_db, "nW": 1e-9, "uW": 1e-6, "mW": 1e-3, "W": 1, "kW": 1e3}
)
decibels = Quantity("ratio", "10 dB", {"": 1, "dB": 1, "dBi": 1, "dBc": 1})
gain = Quantity(
    "gain", "9 dBi", {"": 1, "dB": 1, "dBi": 1, "dBic": 1, "dBc": 1, "dBd": lambda dbd: dbd + DIPOLE_GAIN_DB}
)
angle = Quantity("angle", "30 deg", {"": 1, "deg": 1, "°": 1, "rad": 180 / math.pi})
bit_rate = Quantity(
    "bit rate", "11 Mb/s", {"": 1, "b/s": 1, "kb/s": 1e3, "Mb/s": 1e6, "bps": 1, "kbps": 1e3, "Mbps": 1e6}
)
capacitance = Quantity("capacitance", "1000 uF", {"": 1, "nF": 1e-9, "uF": 1e-6, "mF": 1e-3, "F": 1})
voltage = Quantity("voltage", "3.3 V", {"": 1, "mV": 1e-3, "V": 1})
speed = Quantity("speed", "1.4 m/s", {"": 1, "m/s": 1, "km/h": 1 / 3.6})
number = Quantity("number", "0.01", {"": 1, "%": 0.01})


def _warn_if_negative(value_db: float, info: ValidationInfo) -> float:
    if value_db < 0:
        key = str(info.field_name).removesuffix("_db")
        message = (
            f'{key} = "{value_db:g} dB" is negative, which no real device has. It is used as written, so the results '
            f'may be far off. Write "{-value_db:g} dB" if that is what you meant.'
        )
        warnings.warn(message, InputWarning, stacklevel=2)
    return value_db


_WRITTEN = WithJsonSchema({"type": ["string", "number"]})

Frequency = Annotated[float, Field(gt=0), frequency.validator, _WRITTEN]
FrequencyOffset = Annotated[float, frequency.validator, _WRITTEN]
Duration = Annotated[float, Field(gt=0), duration.validator, _WRITTEN]
Delay = Annotated[float, Field(ge=0), duration.validator, _WRITTEN]
Length = Annotated[float, Field(gt=0), length.validator, _WRITTEN]
Distance = Annotated[float, Field(ge=0), length.validator, _WRITTEN]
Coordinate = Annotated[float, Field(ge=-1e8, le=1e8), length.validator, _WRITTEN]
Power = Annotated[float, Field(ge=0), power.validator, WithJsonSchema({"type": "string"})]
Decibels = Annotated[float, Field(ge=-300, le=300), decibels.validator, _WRITTEN]
Loss = Annotated[float, Field(ge=0, le=300), decibels.validator, _WRITTEN]
UnsignedDecibels = Annotated[Decibels, AfterValidator(_warn_if_negative)]
"""For keys that should not be negative, but may be in existing files. A new key takes `Loss`, which refuses that."""
Gain = Annotated[float, Field(ge=-300, le=300), gain.validator, _WRITTEN]
Degrees = Annotated[float, angle.validator, _WRITTEN]
BitRate = Annotated[float, Field(gt=0), bit_rate.validator, _WRITTEN]
Capacitance = Annotated[float, Field(gt=0), capacitance.validator, _WRITTEN]
Voltage = Annotated[float, Field(ge=0), voltage.validator, _WRITTEN]
Speed = Annotated[float, Field(gt=0), speed.validator, _WRITTEN]
Share = Annotated[float, Field(ge=0, le=1), number.validator, _WRITTEN]
