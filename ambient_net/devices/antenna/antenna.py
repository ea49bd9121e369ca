"""The antenna of a radio or of a tag: its pattern, polarisation, aim and feed."""

import math
import warnings
from collections.abc import Mapping
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, PrivateAttr, field_validator, model_validator

from ambient_net.arrays import ComplexArray, FloatArray
from ambient_net.devices.antenna.orientation import aimed_axes
from ambient_net.devices.antenna.pattern_file import MeasuredPattern, read_pattern
from ambient_net.errors import InputError, InputWarning
from ambient_net.options import FilePath, Options, plain, plain_key
from ambient_net.units import DIPOLE_GAIN_DB, Decibels, Degrees, Gain, Length, Loss, from_db, to_db

Polarization = Literal["vertical", "horizontal", "+45", "-45", "rhcp", "lhcp"]

_HALF = math.sqrt(0.5)
_JONES_VECTORS: dict[str, tuple[complex, complex]] = {
    "vertical": (1, 0),
    "horizontal": (0, 1),
    "+45": (_HALF, _HALF),
    "-45": (_HALF, -_HALF),
    "rhcp": (_HALF, -1j * _HALF),  # the IEEE's hands, for fields that vary as exp(+jωt)
    "lhcp": (_HALF, 1j * _HALF),
}

# The sector element of 3GPP TR 38.901, table 7.3-1
_SECTOR_BEAMWIDTH_DEG = 65.0
_SECTOR_MAX_ATTENUATION_DB = 30.0
_PEAK_GAIN_DB = {"isotropic": 0.0, "dipole": DIPOLE_GAIN_DB, "sector": 8.0}

# A narrow Gaussian beam's directivity times its two half-power beamwidths: 16·ln 2 in radians, here in degrees.
_GAIN_BEAMWIDTH_PRODUCT = 16 * math.log(2) * math.degrees(1) ** 2
_PLAUSIBLE_EXCESS_DB = 3.0  # an assumption: data sheets round, and real beams are not Gaussian
_PANEL_KEYS = ("beamwidth_deg", "vertical_beamwidth_deg", "front_to_back_db")


class Antenna(Options):
    """An antenna: the name of a pattern, or a table of these keys."""

    pattern: Literal["isotropic", "dipole", "sector", "panel"] = "isotropic"
    """`isotropic`, a half-wave `dipole`, the 65° `sector` element of 3GPP TR 38.901, or a `panel` of any beamwidth."""
    file: FilePath | None = None
    """A Planet (MSI) pattern file, in place of `pattern`."""
    azimuth_deg: Degrees = Field(default=0.0, alias="azimuth")
    """Compass bearing of the main beam: 0° is north (+y), 90° is east (+x)."""
    tilt_deg: Degrees = Field(default=0.0, alias="tilt", ge=-90, le=90)
    """Mechanical tilt of the main beam below the horizon."""
    gain_db: Gain | None = Field(default=None, alias="gain")
    """Peak gain in dBi, dBd or dBic. Default: the pattern's own 0, 2.15 or 8 dBi, the file's, or a lossless panel's."""
    beamwidth_deg: Degrees | None = Field(default=None, alias="beamwidth", ge=1, le=360)
    """A panel's horizontal half-power beamwidth. Default: what its gain implies, or else 65°."""
    vertical_beamwidth_deg: Degrees | None = Field(default=None, alias="vertical_beamwidth", ge=1, le=360)
    """Default: the same as `beamwidth`, or narrower if the panel's gain needs that."""
    front_to_back_db: Decibels | None = Field(default=None, alias="front_to_back", ge=3)
    """A panel's greatest attenuation from its peak. Default: 30 dB."""
    polarization: Polarization | None = None
    """Default: `rhcp` for a gain in dBic, that of the file, or else `vertical`."""
    cable_loss_db: Loss = Field(default=0.0, alias="cable_loss")
    """Loss between the radio and the antenna, in sending and in receiving."""
    elements: int = Field(default=1, ge=1, le=16)
    """Receiving elements, in a level row to the antenna's left. The first is at the radio's position, and sends."""
    spacing: Length | None = Field(default=None, le=20)
    """Distance between neighbouring elements. Default: half a wavelength."""

    _measured: MeasuredPattern | None = PrivateAttr(default=None)

    @model_validator(mode="before")
    @classmethod
    def _expand_shorthand(cls, table: Any) -> Any:
        """A name is a pattern, a beamwidth makes a panel, two beamwidths may be a list, and dBic means circular."""
        if isinstance(table, str):
            return {"pattern": table.strip().lower()}
        if not isinstance(table, Mapping):
            return table
        written = {plain_key(key): key for key in table}
        implied: dict[str, Any] = {}
        if "beamwidth" in written or "vertical_beamwidth" in written:
            implied["pattern"] = "panel"
        widths = table.get(written.get("beamwidth"))
        if isinstance(widths, list | tuple) and len(widths) == 2 and "vertical_beamwidth" not in written:
            table = {**table, written["beamwidth"]: widths[0], "vertical_beamwidth": widths[1]}
        if plain(table.get(written.get("gain"))).endswith("dbic"):
            implied["polarization"] = "rhcp"
            if plain(table.get(written.get("polarization"), "rhcp")) not in ("rhcp", "lhcp"):
                cure = 'Set polarization to "rhcp" or "lhcp", or give the gain in dBi.'
                raise InputError("dBic is the gain of a circularly polarised antenna", cure, place="gain")
        return {key: value for key, value in implied.items() if key not in written} | dict(table)

    @field_validator("polarization", mode="before")
    @classmethod
    def _slant_as_number(cls, value: Any) -> Any:
        return {"45": "+45", "45.0": "+45", "-45": "-45", "-45.0": "-45"}.get(str(value), value)

    @model_validator(mode="after")
    def _check_and_read(self) -> Self:
        for name in _PANEL_KEYS:
            if getattr(self, name) is not None and (self.pattern != "panel" or self.file):
                cure = 'Remove it, or use pattern = "panel" with no file.'
                raise InputError("only a panel has this key", cure, place=type(self).model_fields[name].alias)
        if self.file and self.pattern != "isotropic":
            raise InputError("a pattern and a file are both given", "Keep one of them.", place="file")
        if self.spacing and self.elements == 1:
            raise InputError("one element has no spacing", "Add elements = 2 or more.", place="spacing")
        if self.file and self._measured is None:
            self._measured = read_pattern(self.file)
            if self.gain_db is None and self._measured.gain_db is None:
                cure = 'Give the antenna one, such as gain = "15 dBi".'
                raise InputError(f"{self.file.name} states no GAIN", cure, place="file")
        if self.pattern == "panel" and self.peak_gain_db > self._lossless_gain_db + _PLAUSIBLE_EXCESS_DB:
            message = (
                f"A panel of {self.peak_gain_db:g} dBi would radiate more than it is fed: beamwidths of "
                "{:.0f}° and {:.0f}° allow about {:.1f} dBi.".format(*self.beamwidths_deg, self._lossless_gain_db)
            )
            warnings.warn(f"{message} Check its gain and its beamwidths.", InputWarning, stacklevel=2)
        return self

    @property
    def measured(self) -> MeasuredPattern | None:
        """The contents of its pattern file."""
        return self._measured

    @property
    def label(self) -> str:
        """The name of its pattern, or of its file."""
        return self.file.name if self.file else self.pattern

    @property
    def is_directional(self) -> bool:
        """Whether it has a front. An isotropic antenna and a dipole have only an axis."""
        return self.file is not None or self.pattern in ("sector", "panel")

    @property
    def peak_gain_db(self) -> float:
        """In dBi, toward a wave of its own polarisation, without the cable."""
        if self.gain_db is not None:
            return self.gain_db
        if self._measured and self._measured.gain_db is not None:
            return self._measured.gain_db
        return self._lossless_gain_db if self.pattern == "panel" else _PEAK_GAIN_DB[self.pattern]

    @property
    def net_gain_db(self) -> float:
        """The peak gain less the cable loss: EIRP over the radio's power."""
        return self.peak_gain_db - self.cable_loss_db

    @property
    def beamwidths_deg(self) -> tuple[float, float]:
        """The horizontal and the vertical half-power beamwidth of a panel or a sector."""
        horizontal = self.beamwidth_deg
        vertical = self.vertical_beamwidth_deg
        if self.pattern != "panel" or self.gain_db is None:
            horizontal = horizontal or _SECTOR_BEAMWIDTH_DEG
            return horizontal, vertical or horizontal
        product = _GAIN_BEAMWIDTH_PRODUCT / from_db(self.gain_db)
        horizontal = horizontal or min(product / vertical if vertical else math.sqrt(product), 360)
        return horizontal, vertical or min(horizontal, product / horizontal)

    @property
    def _lossless_gain_db(self) -> float:
        return max(float(to_db(_GAIN_BEAMWIDTH_PRODUCT / math.prod(self.beamwidths_deg))), 0.0)

    @property
    def jones_vector(self) -> ComplexArray:
        """(2,) unit vector of its polarisation, along its own θ̂ and φ̂."""
        name = self.polarization or (self._measured and self._measured.polarization) or "vertical"
        return np.array(_JONES_VECTORS[name], complex)

    @property
    def axes(self) -> FloatArray:
        """(3, 3) its own axes as rows: boresight, left and up."""
        return aimed_axes(self.azimuth_deg, self.tilt_deg)

    @property
    def is_uniform(self) -> bool:
        """Whether `field` is the same in all directions."""
        return self.pattern == "isotropic" and not self.file and not self._polarization_is_tilted

    @property
    def _polarization_is_tilted(self) -> bool:
        """An isotropic or sector antenna that states no polarisation is vertical on the site, however it is tilted."""
        always_vertical = self.polarization is None and self.pattern in ("isotropic", "sector") and not self.file
        return bool(self.tilt_deg) and not always_vertical

    def field(self, directions: FloatArray, axes: FloatArray | None = None) -> ComplexArray:
        """The far field toward each direction, along the site's θ̂ and φ̂. Its squared norm is the gain.

        F = √G·R(ψ)·p, where p is the Jones vector and ψ the angle from the site's θ̂ to the antenna's own. This is
        polarisation model 2 of 3GPP TR 38.901, clause 7.3.2, which Sionna also uses. A wave E induces F·E in a
        receiving antenna, with no complex conjugate.

        Args:
            directions: (n, 3) unit vectors that point away from the antenna, as east, north and up.
            axes: (3, 3) or (n, 3, 3), in place of its own azimuth and tilt. Leading dimensions broadcast.

        Returns:
            (n, 2) complex amplitudes, the cable loss included.

        Example:
            A dipole that is tipped over to lie north and south is horizontally polarised toward the east.

            >>> abs(Antenna(pattern="dipole", tilt=90).field(np.array([[1.0, 0, 0]]))).round(2).tolist()
            [[0.0, 1.28]]
        """
        amplitude = self.amplitude(directions, axes)
        along_theta, along_phi = self.jones_vector.tolist()
        if axes is None and not self._polarization_is_tilted:
            return np.outer(amplitude, [along_theta, along_phi])
        cos, sin = _polarization_rotation(directions, (self.axes if axes is None else axes)[..., 2, :]) * amplitude
        return np.stack([cos * along_theta - sin * along_phi, sin * along_theta + cos * along_phi], axis=-1)

    def amplitude(self, directions: FloatArray, axes: FloatArray | None = None) -> FloatArray:
        """Field pattern √G toward each direction, whatever the polarisation. The arguments are those of `field`.

        With G₀ the peak gain less the cable loss, θ the angle from the antenna's own vertical axis and φ the azimuth
        from boresight:

        - isotropic: G = G₀.
        - half-wave dipole: G = G₀·[cos(π/2·cos θ) / sin θ]², the textbook pattern of a sinusoidal current.
        - panel: G = G₀ − min(12·((θ − 90°)/θ₃)² + 12·(φ/φ₃)², A) in dB, for the beamwidths θ₃ and φ₃ and the
          front-to-back ratio A. The sector of 3GPP TR 38.901, table 7.3-1, has 65°, 65° and 30 dB.
        - a file: see `MeasuredPattern.attenuation_db`.

        Example:
            A sector that faces north is 3 dB down at half its beamwidth, and 30 dB down behind.

            >>> bearings = np.radians([0, 32.5, 180])
            >>> directions = np.column_stack([np.sin(bearings), np.cos(bearings), np.zeros(3)])
            >>> (20 * np.log10(Antenna(pattern="sector").amplitude(directions))).round(1).tolist()
            [8.0, 5.0, -22.0]
        """
        peak = from_db(self.net_gain_db / 2)
        if self.pattern == "isotropic" and not self.file:
            return np.full(directions.shape[:-1], peak, np.result_type(directions, np.float32))
        own_axes = self.axes if axes is None else axes

        def along(axis: int) -> FloatArray:
            return np.asarray(sum(directions[..., i] * own_axes[..., axis, i] for i in range(3)))

        up = np.clip(along(2), -1, 1)
        if self.pattern == "dipole":
            # cos(π/2·cos θ) is written as a sine, which is exactly zero along the axis.
            return peak * np.sin(np.pi / 2 * (1 - np.abs(up))) / np.sqrt(np.maximum(1 - up**2, 1e-12))
        depression_deg = np.degrees(np.arcsin(-up))
        bearing_deg = np.degrees(np.arctan2(-along(1), along(0)))
        if self._measured:
            attenuation_db = self._measured.attenuation_db(bearing_deg, depression_deg)
        else:
            horizontal, vertical = self.beamwidths_deg
            parabola_db = 12 * ((bearing_deg / horizontal) ** 2 + (depression_deg / vertical) ** 2)
            attenuation_db = np.minimum(parabola_db, self.front_to_back_db or _SECTOR_MAX_ATTENUATION_DB)
        return peak * from_db(-attenuation_db / 2)

    def further_elements(self, wavelength: float) -> FloatArray:
        """(elements − 1, 3) metres from the first element to each of the others."""
        return np.outer(np.arange(1, self.elements), (self.spacing or wavelength / 2) * self.axes[1])


def _polarization_rotation(directions: FloatArray, up: FloatArray) -> FloatArray:
    """(2, n) cos ψ and sin ψ of the angle from the site's θ̂ to that of an antenna with the axis `up`, (3,) or (n, 3).

    The antenna's θ̂ is the part of −up that lies across the direction. Straight up and down, the site's θ̂ is +x.
    """
    x, y, z = np.moveaxis(directions, -1, 0)
    level = np.sqrt(x**2 + y**2)
    at_pole = level < 1e-12
    cos_azimuth = np.where(at_pole, z, x / np.maximum(level, 1e-12))
    sin_azimuth = y / np.maximum(level, 1e-12)
    along_theta = level * up[..., 2] - z * (cos_azimuth * up[..., 0] + sin_azimuth * up[..., 1])
    along_phi = sin_azimuth * up[..., 0] - cos_azimuth * up[..., 1]
    size = np.sqrt(along_theta**2 + along_phi**2)
    on_axis = size < 1e-12
    return np.array([along_theta + on_axis, along_phi]) / (size + on_axis)
