"""What holds for every scheme, between the channel and the scheme's own model and waveform.

A tag's reflection may compress, and a receiver may have several elements. The layers above call `predict` and
`exchange` here, so a scheme needs no code for either. One that does not declare `combines_elements` gets selection
diversity: each tag is read on the element that serves it best.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ambient_net.arrays import Bits, FloatArray, IntArray
from ambient_net.channel.band import mean_gain
from ambient_net.channel.taps import Taps
from ambient_net.schemes.interface import Scheme
from ambient_net.schemes.plug_ins import checked_bits, checked_observation, checked_performance
from ambient_net.schemes.records import CascadedChannel, Observation, Performance, RadioPair, TagSignal

_BAND_SAMPLES = 24  # at which a waveform run's taps are judged: an assumption


def predict(
    scheme: Scheme, pair: RadioPair, channel: CascadedChannel, interference: FloatArray | float = 0.0
) -> Performance:
    """The scheme's link model, with the tag's sensitivity and compression and the receiver's diversity.

    The arguments are those of `Scheme.performance`.
    """
    performance = _with_diversity(scheme, pair, channel, interference)
    if not pair.tag.sensitivity:
        return performance
    excited = pair.tag.is_excited(performance.incident)
    ber = np.where(excited, performance.ber, 0.5)
    return replace(performance, ber=ber, throughput_bps=performance.throughput_bps * excited)


def _with_diversity(
    scheme: Scheme, pair: RadioPair, channel: CascadedChannel, interference: FloatArray | float
) -> Performance:
    channel = _passive(_in_double_precision(channel))
    if pair.tag.compression_above:
        factor = pair.tag.compression(_incident(scheme, pair, channel))[:, None]
        further = tuple(gains * factor for gains in channel.further_from_tag)
        channel = replace(channel, from_tag=channel.from_tag * factor, further_from_tag=further)
    if scheme.combines_elements or not channel.further_from_tag:
        return _performance(scheme, pair, channel, interference)
    branches = _branches(scheme, pair, channel, interference)
    best = _best(branches)

    def selected(values: Sequence[FloatArray]) -> FloatArray:
        return np.asarray(np.choose(best, values))

    return Performance(
        ber=selected([branch.ber for branch in branches]),
        snr_db=selected([branch.snr_db for branch in branches]),
        incident=branches[0].incident,
        throughput_bps=selected([branch.throughput_bps for branch in branches]),
        extras={name: selected([branch.extras[name] for branch in branches]) for name in branches[0].extras},
    )


def exchange(scheme: Scheme, pair: RadioPair, tags: Sequence[TagSignal], rng: np.random.Generator) -> list[Bits]:
    """The scheme's waveform run, with the tags' compression and the receiver's diversity. See `Scheme.exchange`.

    Under selection diversity the link model picks each tag's element, as a receiver that has tried them all would.
    """
    tags = [_compressed(scheme, pair, tag) for tag in tags]
    if scheme.combines_elements or not pair.further_direct:
        return _exchange(scheme, pair, tags, rng)
    chosen = [_best_element(scheme, pair, tag) for tag in tags]
    received = {
        element: _exchange(scheme, pair.on_element(element), [tag.on_element(element) for tag in tags], rng)
        for element in sorted(set(chosen))
    }
    return [received[element][index] for index, element in enumerate(chosen)]


def observe(scheme: Scheme, pair: RadioPair, tags: Sequence[TagSignal], rng: np.random.Generator) -> Observation:
    """`Scheme.observe` at all of the receiver's elements, with the tags' compression. Only their noise is their own."""
    tags = [_compressed(scheme, pair, tag) for tag in tags]
    if scheme.combines_elements or not pair.further_direct:
        return checked_observation(scheme, scheme.observe(pair, tags, rng, rng))
    seed = rng.integers(2**63)
    elements = []
    for element in range(1 + len(pair.further_direct)):
        signals = [tag.on_element(element) for tag in tags]
        observation = scheme.observe(pair.on_element(element), signals, np.random.default_rng(seed), rng)
        elements.append(checked_observation(scheme, observation))
    estimates = [each.estimates for each in elements if each.estimates is not None]
    samples = np.concatenate([each.samples for each in elements])
    return replace(elements[0], samples=samples, estimates=np.concatenate(estimates) if estimates else None)


def recordings(
    scheme: Scheme, pair: RadioPair, tag: TagSignal, rng: np.random.Generator
) -> dict[str, tuple[float, FloatArray]]:
    """`Scheme.recordings`, with the tag's compression and on the receiver's best element."""
    tag = _compressed(scheme, pair, tag)
    element = _best_element(scheme, pair, tag) if pair.further_direct else 0
    return scheme.recordings(pair.on_element(element), tag.on_element(element), rng)


def _performance(
    scheme: Scheme, pair: RadioPair, channel: CascadedChannel, interference: FloatArray | float = 0.0
) -> Performance:
    return checked_performance(scheme, scheme.performance(pair, channel, interference), len(channel.to_tag))


def _exchange(scheme: Scheme, pair: RadioPair, tags: Sequence[TagSignal], rng: np.random.Generator) -> list[Bits]:
    lengths = [len(tag.bits) for tag in tags]
    return checked_bits(scheme.exchange(pair, tags, rng), lengths, f"{type(scheme).__name__}.exchange")


def _compressed(scheme: Scheme, pair: RadioPair, tag: TagSignal) -> TagSignal:
    """The tag's signal, with its compression counted in its backscatter link."""
    if not tag.hardware.compression_above:
        return tag
    factor = tag.hardware.compression(_incident(scheme, pair, _channel_of(scheme, pair, tag))).item()
    further = tuple(taps.scaled(factor) for taps in tag.further_from_tag)
    return replace(tag, from_tag=tag.from_tag.scaled(factor), further_from_tag=further)


def _best_element(scheme: Scheme, pair: RadioPair, tag: TagSignal) -> int:
    """The element on which selection diversity reads a tag."""
    tuned = scheme.retuned(tag.switch_frequency)
    return int(_best(_branches(tuned, pair, _channel_of(tuned, pair, tag), 0.0))[0])


def _in_double_precision(channel: CascadedChannel) -> CascadedChannel:
    """Link models take fourth powers of gains, which single precision is too narrow for."""
    if channel.to_tag.dtype != np.complex64:
        return channel
    to_tag, from_tag, *further = (
        gains.astype(complex) for gains in (channel.to_tag, channel.from_tag, *channel.further_from_tag)
    )
    return replace(channel, to_tag=to_tag, from_tag=from_tag, further_from_tag=tuple(further))


def _passive(channel: CascadedChannel) -> CascadedChannel:
    """With no forward gain over 1. Paths that add in phase beside an antenna could give more power than was sent."""
    strong = mean_gain(channel.to_tag) > 1 / channel.to_tag.shape[1]
    if not strong.any():
        return channel
    passive = channel.to_tag.copy()
    passive[strong] /= np.maximum(np.abs(passive[strong]), 1)
    return replace(channel, to_tag=passive)


def _incident(scheme: Scheme, pair: RadioPair, channel: CascadedChannel) -> FloatArray:
    """Only the scheme knows what its source sends: a phone's power is controlled."""
    if scheme.combines_elements:
        return _performance(scheme, pair, channel).incident
    return _performance(scheme, pair.on_element(0), channel.on_element(0)).incident


def _branches(
    scheme: Scheme, pair: RadioPair, channel: CascadedChannel, interference: FloatArray | float
) -> list[Performance]:
    elements = range(1 + len(channel.further_from_tag))
    return [_performance(scheme, pair.on_element(each), channel.on_element(each), interference) for each in elements]


def _best(branches: Sequence[Performance]) -> IntArray:
    """(n,) the element with the lowest BER, and among equals the highest SNR."""
    ber = np.array([branch.ber for branch in branches])
    snr_db = np.array([branch.snr_db for branch in branches])
    return np.asarray(np.lexsort((-snr_db, ber), axis=0)[0])


def _channel_of(scheme: Scheme, pair: RadioPair, tag: TagSignal) -> CascadedChannel:
    """The link model's view of one tag's taps."""
    band = scheme.band(pair.source)
    offsets = band.offsets(_BAND_SAMPLES if band.width else 1)
    back = [taps.response(offsets + band.shift)[None] for taps in (tag.from_tag, *tag.further_from_tag)]
    mean_in, variance_in = _delay_moments(tag.to_tag)
    mean_out, variance_out = _delay_moments(tag.from_tag)
    return CascadedChannel(
        offsets,
        tag.to_tag.response(offsets)[None],
        back[0],
        delay_spread=np.sqrt([variance_in + variance_out]),
        excess_delay=np.array([mean_in + mean_out - _delay_moments(pair.direct)[0]]),
        further_from_tag=tuple(back[1:]),
    )


def _delay_moments(taps: Taps) -> tuple[float, float]:
    weights = np.abs(taps.gains) ** 2 / (taps.power or 1)
    mean = float(weights @ taps.delays)
    return mean, float(weights @ (taps.delays - mean) ** 2)
