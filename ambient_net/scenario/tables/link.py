"""A `[[links]]` table, and the link that it describes."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import Field

from ambient_net.arrays import BoolArray, FloatArray
from ambient_net.devices.radios.radio import Radio
from ambient_net.devices.tag import TagHardware
from ambient_net.errors import InputError, located, suggest
from ambient_net.options import UNKNOWN_KEY, Names, Options, choose, plain
from ambient_net.schemes import Scheme
from ambient_net.schemes.plug_ins import check_band_and_rate
from ambient_net.schemes.registry import scheme_class
from ambient_net.units import Decibels


class LinkTable(Options):
    """A scheme between radios. Any further key is one of the scheme's own options."""

    name: str | None = Field(default=None, min_length=1)
    """Its name in other tables and in the results. Default: the scheme's."""
    scheme: str
    """The backscatter scheme: the excitation, the tag's modulation and the receiver."""
    source: Names
    """The radio that excites the tags, or a list. The best pair of source and receiver serves each place."""
    receiver: Names | None = None
    """The radio that reads the tags, or a list. Default: a reader is its own receiver (monostatic)."""
    tag: TagHardware | None = None
    """The tags' hardware: a preset or a table. Default: that of the scheme's paper."""
    snr_db: Decibels | None = Field(default=None, alias="snr")
    """Pins the direct link's SNR, bypassing the link budget and the radios' impairments."""


_EXAMPLE_CARRIERS = {"wifi": "2412 MHz", "fm-station": "98.5 MHz", "reader": "915 MHz"}
_OWN_KEYS = {key for name, field in LinkTable.model_fields.items() for key in (name, field.alias or name)}


@dataclass(frozen=True)
class Link:
    """A scheme and a tag's hardware, with the radio pairs that can serve it. `snr_db` pins the direct link's SNR."""

    name: str
    scheme: Scheme
    pairs: tuple[tuple[Radio, Radio], ...]
    """Every (source, receiver) that the scheme accepts: monostatic if they are one radio, and otherwise bistatic."""
    tag: TagHardware
    snr_db: float | None = None
    detector: Callable[[Any], Any] | None = None
    """The user's function, which `simulate` puts in place of the scheme's receiver."""

    @property
    def sources(self) -> list[Radio]:
        return list({source.name: source for source, _ in self.pairs}.values())

    @property
    def receivers(self) -> list[Radio]:
        return list({receiver.name: receiver for _, receiver in self.pairs}.values())

    @property
    def radios(self) -> list[Radio]:
        """Its sources and receivers, each once."""
        return list({radio.name: radio for pair in self.pairs for radio in pair}.values())

    def is_carried_as(self, name: str) -> bool:
        """Whether a crowd that carries copies of that radio takes part in the link."""
        return any(self.scheme.near_and_far(*pair)[0].name == name for pair in self.pairs)

    def near_antenna(self, points: FloatArray) -> BoolArray:
        """Whether each of (n, 3) points is within λ/4 of one of its radios, where far-field gains do not hold."""
        near = np.zeros(len(points), bool)
        for source, receiver in self.pairs:
            for radio in (source, receiver):
                near |= np.linalg.norm(points - radio.point, axis=1) < source.wavelength / 4
        return near


def build_link(written: Any, radios: Mapping[str, Radio], folder: Path) -> Link:
    """The link of one `[[links]]` table. Keys that `LinkTable` lacks are parsed as the scheme's options."""
    if not isinstance(written, Mapping):
        raise InputError(f"{written!r} is not a table", "Write each link under [[links]].")
    table = LinkTable.parse({key: value for key, value in written.items() if plain(key) in _OWN_KEYS}, folder)
    with located(place="scheme"):
        kind = scheme_class(table.scheme)
    options = {key: value for key, value in written.items() if plain(key) not in _OWN_KEYS}
    known = {key for name, field in kind.model_fields.items() for key in (name, field.alias or name)}
    for key in options:
        if plain(key) not in known:
            cure = suggest(plain(key), sorted(known | _OWN_KEYS))
            raise InputError(f"{UNKNOWN_KEY} to {kind.name}", cure, place=str(key))
    scheme = kind.parse(options, folder)
    sources = _radios(table.source, radios, scheme.sources, "source", scheme.name)
    for source in sources:
        if source.frequency is None:
            example = _EXAMPLE_CARRIERS.get(source.kind, "782 MHz")
            cure = f'Add one to the radio "{source.name}", such as frequency = "{example}".'
            raise InputError(f'"{source.name}" has no frequency', cure, place="source")
    if table.receiver:
        receivers = _radios(table.receiver, radios, scheme.receivers, "receiver", scheme.name)
        wanted = [(source, receiver) for source in sources for receiver in receivers]
    elif all(source.kind in scheme.monostatic_kinds for source in sources):
        wanted = [(source, source) for source in sources]
    else:
        raise InputError("this key is missing", "Name the radio that reads the tags.", place="receiver")
    pairs = _accepted_pairs(scheme, wanted, list(radios.values()))
    check_band_and_rate(scheme, pairs[0][0])
    scheme.warn_of_unused_options(*pairs[0], list(radios.values()))
    return Link(
        table.name or scheme.name, scheme, pairs, table.tag or TagHardware.parse(scheme.default_tag), table.snr_db
    )


def _radios(
    names: tuple[str, ...], radios: Mapping[str, Radio], kinds: tuple[str, ...], role: str, scheme: str
) -> list[Radio]:
    with located(place=role):
        chosen = [radios[name] for name in dict.fromkeys(choose(name, radios, "radio") for name in names)]
        for radio in chosen:
            if radio.kind not in kinds:
                cause = f'"{radio.name}" is of kind {radio.kind}, which cannot be the {role} of {scheme}'
                raise InputError(cause, f"Name a radio of kind {' or '.join(kinds)}.")
    return chosen


def _accepted_pairs(
    scheme: Scheme, wanted: list[tuple[Radio, Radio]], radios: list[Radio]
) -> tuple[tuple[Radio, Radio], ...]:
    """The pairs that the scheme accepts. A refused pair is an error only if it leaves a radio with no pair."""
    pairs = []
    refused = []
    for source, receiver in wanted:
        try:
            _check_apart(scheme, source, receiver)
            scheme.check(source, receiver, radios)
            pairs.append((source, receiver))
        except InputError as error:
            refused.append((source, receiver, error))
    for source, receiver, reason in sorted(refused, key=lambda refusal: refusal[0] is refusal[1]):
        if all(source is not pair[0] for pair in pairs) or all(receiver is not pair[1] for pair in pairs):
            raise reason
    return tuple(pairs)


def _check_apart(scheme: Scheme, source: Radio, receiver: Radio) -> None:
    if source is receiver and source.kind not in scheme.monostatic_kinds:
        cause = f'"{source.name}" cannot listen while it sends'
        raise InputError(cause, "Name another radio as the receiver.", place="receiver")
    if source is not receiver and source.position == receiver.position:
        cause = f'"{source.name}" and "{receiver.name}" are in the same place'
        raise InputError(cause, "Move one of them.", place="receiver")
