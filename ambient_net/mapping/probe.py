"""Why one spot works or fails: its link budget, its paths, and the link model beside the waveform."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ambient_net.arrays import FloatArray
from ambient_net.channel.taps import Taps
from ambient_net.errors import InputError
from ambient_net.link.channel.cascade import CascadedPaths
from ambient_net.link.channel.propagation import TracedPoints
from ambient_net.link.reliability import RELIABLE
from ambient_net.mapping.tile import link_layers
from ambient_net.scenario import Link, Scenario
from ambient_net.schemes import TagSignal
from ambient_net.schemes.curve import clopper_pearson
from ambient_net.schemes.front_end import exchange, predict
from ambient_net.units import SPEED_OF_LIGHT, from_dbm, to_db, to_dbm

_STRONGEST = 5  # paths that are listed
_FRAME_SECONDS = 0.01  # of one waveform run, so that it fits in memory
_FRAME_BITS = (200, 8000)  # the fewest and the most


@dataclass(frozen=True)
class Probe:
    """One link at one spot, through the pair of radios that serves it best."""

    scenario: Scenario
    link: Link
    cascade: CascadedPaths
    layers: dict[str, float]

    @classmethod
    def at(cls, scenario: Scenario, link: Link, point: FloatArray) -> "Probe":
        if link.near_antenna(point[None])[0]:
            cause = f'the spot is within a quarter wavelength of an antenna of "{link.name}"'
            raise InputError(cause, "Move it further off: far-field gains do not hold there.", scenario.file)
        traced = TracedPoints(scenario, point[None])
        layers = {name: float(values[0]) for name, values in link_layers(link, traced).items()}
        if scenario.site and scenario.site.entry_loss:
            layers["indoor_estimate"] = float(scenario.site.under_roof(point[None])[0])
        source, receiver = link.pairs[int(layers.pop("pair"))]
        return cls(scenario, link, traced.cascade(link, source, receiver), layers)

    def facts(self) -> dict[str, Any]:
        """The map's layers at the spot, with the link budget, the strongest paths and a verdict in plain words."""
        pair = self.cascade.pair
        channel = self.cascade.channel()
        forward, backscatter = self.cascade.taps(0)
        direct = pair.direct.response(channel.offsets)
        reflection = pair.tag.reflection * pair.tag.compression(from_dbm(self.layers["incident_dbm"]))
        scattered = reflection * channel.to_tag[0] * channel.from_tag[0]
        budget = {
            "to_tag_db": _mean_db(channel.to_tag),
            "reflection_db": pair.tag.reflection_db + _mean_db(reflection / pair.tag.reflection),
            "from_tag_db": _mean_db(channel.from_tag),
            "tag_path_db": _mean_db(scattered),
            "direct_db": _mean_db(direct),
            "phase_to_direct_deg": float(np.degrees(np.angle(np.vdot(direct, scattered)))),
            "sensitivity_dbm": float(to_dbm(pair.tag.sensitivity)),
            "delay_spread_s": float(channel.delay_spread[0]),
        }
        return {
            "link": self.link.name,
            "scheme": self.link.scheme.name,
            "source": pair.source.name,
            "receiver": pair.receiver.name,
            "verdict": self._verdict(forward, backscatter),
            **self.layers,
            "budget": budget,
            "paths": {"to_tag": _paths(forward), "from_tag": _paths(backscatter), "direct": _paths(pair.direct)},
        }

    def _verdict(self, forward: Taps, backscatter: Taps) -> str:
        pair = self.cascade.pair
        table = self.scenario.coverage
        reliability = self.layers["reliability"]
        chance = f"a tag here meets the target with a probability of {reliability:.0%}"
        as_drawn = "works" if self.layers["ber"] <= table.target_ber else "fails"
        if reliability >= RELIABLE:
            return f"It works here: {chance}. At exactly this spot of the drawing it {as_drawn}."
        if reliability > 0 or as_drawn == "works":
            return f"It is not reliable: {chance}. At exactly this spot of the drawing it {as_drawn}."
        for taps, radio in ((forward, pair.source), (backscatter, pair.receiver)):
            if not taps.power:
                return f'It fails: no path joins the spot and "{radio.name}".'
        incident = predict(self.link.scheme, pair, self.cascade.channel()).incident[0]
        if not pair.tag.is_excited(incident):
            shortfall = to_dbm(pair.tag.sensitivity) - to_dbm(incident)
            cause = f"the tag gets {shortfall:.1f} dB less power than it needs"
            return f"It fails: {cause}. Bring it nearer to the source."
        if predict(self.link.scheme, pair, self.cascade.best_case_channel(0)).ber[0] <= table.target_ber:
            return "It fails: the paths are strong enough, but their phases cancel here. Try a spot nearby."
        return "It fails: the tag's signal is too weak at the receiver. Bring it nearer to either radio."

    def signal(self, bits: int, rng: np.random.Generator) -> TagSignal:
        sent = rng.integers(0, 2, bits, dtype=np.uint8)
        return TagSignal(sent, *self.cascade.taps(0), self.link.tag, further_from_tag=self.cascade.further_taps(0))

    def waveform(self, bits: int | None, rng: np.random.Generator) -> dict[str, Any]:
        """Count the errors of about `bits` bits sent as samples through the spot's own paths. Default: five frames."""
        scheme = self.link.scheme
        pair = self.cascade.pair
        frame = int(np.clip(scheme.bit_rate(pair.source) * _FRAME_SECONDS, *_FRAME_BITS))
        wanted = bits or 5 * frame
        errors = 0
        sent = 0
        while sent < wanted:
            tag = self.signal(min(frame, wanted), rng)
            errors += int(np.sum(exchange(scheme, pair, [tag], rng)[0] != tag.bits))
            sent += len(tag.bits)
        low, high = clopper_pearson(errors, sent)
        return {"ber": errors / sent, "errors": errors, "bits": sent, "ber_low": float(low), "ber_high": float(high)}


def _mean_db(gains: Any) -> float:
    return float(to_db(np.mean(np.abs(gains) ** 2)))


def _paths(taps: Taps) -> dict[str, Any]:
    strongest = [
        {
            "gain_db": _mean_db(taps.gains[path]),
            "phase_deg": float(np.degrees(np.angle(taps.gains[path]))),
            "length_m": float(taps.delays[path] * SPEED_OF_LIGHT),
        }
        for path in np.argsort(-np.abs(taps.gains))[:_STRONGEST]
    ]
    return {"count": len(taps.gains), "strongest": strongest}
