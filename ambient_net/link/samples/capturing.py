"""`capture`: what one link's receiver takes in while its tags send, with the true bits and timing."""

import warnings
from collections import Counter
from os import PathLike
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ambient_net.errors import InputError, InputWarning, located
from ambient_net.link.allocation.frequency_plan import FrequencyPlan, plan_frequencies
from ambient_net.link.allocation.schedule import slot_length_ratio
from ambient_net.link.association import ServingLink
from ambient_net.link.framing import frame_bits, with_crc
from ambient_net.link.samples.dataset import as_dataset
from ambient_net.link.samples.export import write_capture
from ambient_net.options import Options, choose
from ambient_net.scenario import Link, Scenario, load
from ambient_net.scenario.loading import ScenarioLike
from ambient_net.schemes import Scheme, TagSignal
from ambient_net.schemes.front_end import observe
from ambient_net.units import Duration, show

if TYPE_CHECKING:
    import xarray as xr

_MOST_SAMPLES = 2**26  # half a gigabyte, and a few times that while they are made
_MOST_FRAMES = 10_000
_FEW_TDMA_FRAMES = 4  # a capture of no more is made without an estimate of its size
_OVERRUN = 0.1  # of a frame: those that start this soon after a capture's end are made, lest it end in a guard interval


class _Request(Options):
    duration: Duration | None


class _Sender(NamedTuple):
    """When one tag sends, in seconds."""

    tag: int
    """Index into `scenario.tags`."""
    first: float
    period: float
    frame_time: float

    def starts(self, duration: float | None) -> list[float]:
        """Of the frames that keep the tag's slots filled for that long, or else of one frame."""
        if duration is None:
            return [self.first]
        return np.arange(self.first, duration + _OVERRUN * self.frame_time, self.period).tolist()


def capture(
    scenario: ScenarioLike,
    link: str,
    *,
    duration: float | str | None = None,
    sigmf: str | PathLike[str] | None = None,
) -> "xr.Dataset":
    """Simulate what a link's receiver takes in at each of its antennas, while the link's tags send frame after frame.

    The tags use their planned frequencies and TDMA slots, and random payloads with a CRC. The same scenario and seed
    give the same samples. docs/extending.md describes the result.

    Args:
        scenario: A `Scenario`, or anything that `load` takes.
        link: The link's name. If it has several radio pairs, that which serves the most tags is captured.
        duration: In seconds, or as in "20 ms". Default: one frame from each tag.
        sigmf: Also save the samples as a SigMF recording with this path, with the frames as annotations.

    Returns:
        `samples` over (antenna, channel, burst, sample), and for LTE `estimates` over (antenna, burst, subcarrier).
        The true `bits` are over (frame, bit), and each whole frame has its `tag`, `start_s` and `end_s`.

    Raises:
        InputError: If the link has no tags, or the duration holds no whole frame or too many samples.

    Example:
        >>> reader = {"name": "reader", "kind": "reader", "position": [0, 0, 1.5], "frequency": "915 MHz"}
        >>> link = {"name": "rfid", "scheme": "gen2", "source": "reader"}
        >>> tags = [{"name": "a", "position": [1, 0, 1.5]}, {"name": "b", "position": [2, 0, 1.5]}]
        >>> iq = capture({"radios": [reader], "links": [link], "tags": tags}, "rfid")
        >>> iq.tag.values.tolist(), iq.bits.shape
        (['a', 'b'], (2, 80))
    """
    scenario = load(scenario)
    seconds = _Request.parse({"duration": duration}).duration
    with located(scenario.file, "link"):
        chosen = scenario.links[choose(link, scenario.links, "link")]
        if not any(tag.link == chosen.name for tag in scenario.tags):
            raise InputError(f'"{chosen.name}" has no tags', "Add some under [[tags]], or capture a plan's scenario.")
    plan = plan_frequencies(scenario)
    serving = _busiest_pair(scenario, plan, chosen)
    tags = [tag for tag in serving.tags.tolist() if scenario.tags[tag].link == chosen.name]
    _warn_of_motion(scenario, serving, tags)
    rng = np.random.default_rng(scenario.seed)
    schedule = _schedule(scenario, plan, serving, tags, rng)
    with located(scenario.file):
        if seconds is not None:
            _check_duration(scenario, plan, serving, schedule, seconds)
        iq = _record(scenario, plan, serving, schedule, seconds, rng)
        if seconds is not None:
            iq = _cut(iq, seconds)
    iq.attrs |= scenario.provenance()
    if sigmf is not None:
        write_capture(iq, sigmf)
    return iq


def _busiest_pair(scenario: Scenario, plan: FrequencyPlan, link: Link) -> ServingLink:
    own = [serving for tag, serving in zip(scenario.tags, plan.serving_links, strict=True) if tag.link == link.name]
    return Counter(own).most_common(1)[0][0]


def _warn_of_motion(scenario: Scenario, serving: ServingLink, tags: list[int]) -> None:
    radios = [scenario.radios[radio.name] for radio in (serving.source, serving.receiver)]
    if any(radio.route for radio in radios) or any(scenario.tags[tag].route for tag in tags):
        message = (
            "A capture holds every radio and tag still, so it shows no Doppler shift or fading from their routes. "
            "A detector that is given to simulate() gets samples in motion."
        )
        warnings.warn(message, InputWarning, stacklevel=3)


def _keeps_time(scheme: Scheme) -> bool:
    """Whether a tag times its frames by its own clock, and not by packets or by a reader's commands."""
    return not (scheme.evenly_spaced_packets or scheme.mac)


def _schedule(
    scenario: Scenario, plan: FrequencyPlan, serving: ServingLink, tags: list[int], rng: np.random.Generator
) -> list[_Sender]:
    """Each tag's place in its TDMA frame. Tags that keep time start anywhere in the first guard interval."""
    scheme = serving.link.scheme
    source = serving.source
    own = set(tags)
    shared = [[[tag] for tag in tags]] if scheme.mac else plan.tdma_frames
    tdma_frames = [[kept for slot in slots if (kept := [tag for tag in slot if tag in own])] for slots in shared]
    scheduled = {tag for slots in tdma_frames for slot in slots for tag in slot}
    tdma_frames += [[[tag]] for tag in tags if tag not in scheduled]

    def frame_time(tag: int) -> float:
        bits = frame_bits(scenario.tags[tag])
        if scheme.evenly_spaced_packets:
            return scheme.frame_packets(source, bits) * scheme.packet_period(source)
        return scheme.listening_time(bits) or scheme.frame_time(source, bits)

    schedule = []
    for slots in filter(None, tdma_frames):
        lengths = np.array([max(map(frame_time, slot)) for slot in slots])
        ratio = slot_length_ratio(len(slots), serving.link.tag.clock_ppm) if _keeps_time(scheme) else 1.0
        starts = ratio * (np.cumsum(lengths) - lengths) + rng.random() * (ratio - 1) * lengths[0]
        period = ratio * float(lengths.sum())
        for slot, start in zip(slots, starts.tolist(), strict=True):
            schedule += [_Sender(tag, start, period, frame_time(tag)) for tag in slot]
    return schedule


def _check_duration(
    scenario: Scenario, plan: FrequencyPlan, serving: ServingLink, schedule: list[_Sender], duration: float
) -> None:
    """Refuse a capture that would not fit in memory. Its size is estimated from that of one frame for each tag."""
    longest = max(sender.period for sender in schedule)
    if duration <= _FEW_TDMA_FRAMES * longest:
        return
    trial = _record(scenario, plan, serving, schedule, None, np.random.default_rng(0))
    most = min(
        _MOST_SAMPLES / trial.samples.size * longest, _MOST_FRAMES / sum(1 / sender.period for sender in schedule)
    )
    if duration > most:
        cause = f"{show(duration, 's')} of this link would be too many samples or frames to hold"
        cure = f"Capture up to {show(0.95 * most, 's', digits=2)} at a time, each time with another seed."
        raise InputError(cause, cure, place="duration")


def _record(
    scenario: Scenario,
    plan: FrequencyPlan,
    serving: ServingLink,
    schedule: list[_Sender],
    duration: float | None,
    rng: np.random.Generator,
) -> "xr.Dataset":
    """Frames that last until `duration` is over, or else one from each tag."""
    link = serving.link
    cascade = serving.cascade(0, np.array([sender.tag for sender in schedule]))
    sent = []
    for place, sender in enumerate(schedule):
        tag = scenario.tags[sender.tag]
        frequency = None if np.isnan(plan.frequencies[sender.tag]) else float(plan.frequencies[sender.tag])
        clock_error_ppm = link.tag.clock_ppm * rng.uniform(-1, 1)
        to_tag, from_tag = cascade.taps(place)
        further = cascade.further_taps(place)
        for start in sender.starts(duration):
            bits = with_crc(rng.bytes(tag.payload_bytes), sender.tag)
            signal = TagSignal(bits, to_tag, from_tag, link.tag, frequency, start, clock_error_ppm, further)
            sent.append((signal, tag.name, sender.frame_time))
    frames, names, frame_times = zip(*sorted(sent, key=lambda frame: frame[0].start), strict=True)

    iq = as_dataset(link, cascade.pair, observe(link.scheme, cascade.pair, frames, rng), names, frames)
    longest = int(iq.length.max())
    clock_errors = np.array([frame.clock_error_ppm for frame in frames])
    iq["bits"] = (("frame", "bit"), [np.pad(frame.bits, (0, longest - len(frame.bits))) for frame in frames])
    iq["clock_error_ppm"] = ("frame", clock_errors)
    clock_ratios = 1 + clock_errors * 1e-6 if _keeps_time(link.scheme) else 1
    iq["end_s"] = iq.start_s + np.array(frame_times) / clock_ratios
    return iq


def _cut(iq: "xr.Dataset", duration: float) -> "xr.Dataset":
    """The first `duration` seconds, and the frames that end in them."""
    is_whole = iq.end_s.values <= duration
    if not is_whole.any():
        cause = f"no frame ends within {show(duration, 's')}: the first ends at {show(float(iq.end_s.min()), 's')}"
        raise InputError(cause, "Give more, or leave it out for one frame from each tag.", place="duration")
    samples = slice(round(duration * iq.attrs["sample_rate_hz"]))
    return iq.isel(frame=is_whole, burst=iq.time_s.values < duration - 1e-9, sample=samples)
