"""FM capture: the discriminator's output under a second sideband in the same channel.

Its mean is each signal's own frequency, weighted by the probability that this signal's amplitude exceeds that of the
other plus the noise. Each cycle of their beat follows one or the other with those probabilities, which makes clicks.
A sideband off the channel's centre swings up and down the IF filter's slope, and so captures the receiver for a part
of each cycle of its tone. That alone puts its tone into the audio.
"""

from collections.abc import Callable

import numpy as np
from scipy import fft, special

from ambient_net.arrays import FloatArray, IntArray
from ambient_net.channel.fading import rayleigh
from ambient_net.devices.radios.fm import CHANNEL
from ambient_net.phy.fm.spectrum import mean_square_deviation
from ambient_net.phy.fm.standard import AUDIO_BANDWIDTH, Broadcast, channel_filter
from ambient_net.schemes.error_rates import GRID
from ambient_net.schemes.fm_remodulation import model
from ambient_net.schemes.fm_remodulation.tag import READING_BITS, Sensor, to_bits, to_values
from ambient_net.schemes.interferers import DominantInterferers, in_parts

_BEAT = np.cos(np.pi * (np.arange(16) + 0.5) / 16)  # a sinusoid's values, all equally likely
_PROGRAMME = special.ndtri((np.arange(5) + 0.5) / 5)  # likewise of a Gaussian programme
_MOST_CELLS = 128  # of a periodogram over the sensor's range: with more, tones are as well resolved
_STEPS = 512  # of the search over that range
_GAUSSIAN_SNR = 100  # beyond it the Rice distribution is as good as Gaussian, and slow to work out


def draw_errors(
    sensor: Sensor,
    station: Broadcast | None,
    coupling: Callable[[float, FloatArray], FloatArray],
    interferers: DominantInterferers,
    rng: np.random.Generator,
) -> IntArray:
    """(n,) bit errors in each frame. The strongest sideband in the IF band competes for capture; the rest are noise."""
    count = -(-interferers.bits // READING_BITS)
    frequency = interferers.switch_frequency
    powers = np.abs(interferers.amplitude) ** 2
    shares = np.zeros_like(frequency[:, 1:])
    for wanted in np.unique(frequency[:, 0]).tolist():
        rows = frequency[:, 0] == wanted
        shares[rows] = coupling(wanted, frequency[rows, 1:].ravel()).reshape(-1, shares.shape[1])
    detuning = np.abs(frequency[:, 1:] - frequency[:, :1])
    on_air = powers[:, 1:, None] * interferers.sending(count)[:, 1:]  # (frames, interferers, readings)
    coupled = on_air * shares[..., None]
    competes = (detuning <= CHANNEL)[..., None]
    rival = np.argmax(coupled * competes, axis=1)

    def of_rival(values: FloatArray) -> FloatArray:
        return np.take_along_axis(values * competes, rival[:, None], axis=1)[:, 0]

    rest = np.maximum(coupled.sum(axis=1) - of_rival(coupled) + in_parts(interferers.noise, count) ** 2 - 1, 0)
    own_snr = powers[:, :1] / (1 + rest)
    rival_snr = of_rival(on_air) / (1 + rest)
    lines = _lines(sensor, station, own_snr, rival_snr, of_rival(detuning[..., None]))
    lag = np.take_along_axis(interferers.start[:, 1:] - interferers.start[:, :1], rival, 1) / sensor.reading_time

    bits = rng.integers(2, size=(len(lag), count * READING_BITS), dtype=np.uint8)
    values = _read(sensor, to_values(bits.ravel()).reshape(lag.shape), lines, lag % 1, rng)
    is_captured = rng.random(lag.shape) < model.capture_probability(powers[:, :1], rest)
    values = np.where(is_captured, values, rng.random(lag.shape))
    return np.count_nonzero((to_bits(values.ravel()).reshape(bits.shape) != bits)[:, : interferers.bits], axis=1)


def _read(
    sensor: Sensor, values: FloatArray, lines: FloatArray, edge: FloatArray, rng: np.random.Generator
) -> FloatArray:
    """The value at each periodogram's peak, at complex baseband. The interferer's tone changes at `edge`."""
    cells = min(round((sensor.highest - sensor.lowest) * sensor.reading_time), _MOST_CELLS)
    times = np.arange(2 * cells) / (2 * cells) - edge[..., None]
    others = to_values(rng.integers(2, size=2 * values.size * READING_BITS, dtype=np.uint8)).reshape(2, *edge.shape, 1)
    turns = cells * times * np.broadcast_arrays(values[..., None], np.where(times < 0, *others))
    tones = np.sqrt(lines[..., None] / (2 * cells)) * np.exp(2j * np.pi * (turns + rng.random(others.shape)))
    audio = (tones.sum(axis=0) + rayleigh(times.shape, rng)).astype(np.complex64)
    return np.abs(fft.fft(audio, 2 * _STEPS)[..., :_STEPS]).argmax(axis=-1) / _STEPS


def _lines(
    sensor: Sensor, station: Broadcast | None, own: FloatArray, rival: FloatArray, detuning: FloatArray
) -> FloatArray:
    """(2, ...) the SNRs of the wanted tone and the rival's in a reading's periodogram.

    Args:
        sensor: The tones and their deviation.
        station: Its programme moves both sidebands along the filter's slope.
        own: The wanted sideband's SNR in the channel.
        rival: The other's, if it lay in the middle of the channel.
        detuning: Hertz between the two.
    """
    cases, places = np.unique(np.reshape([own, rival, detuning], (3, -1)), axis=1, return_inverse=True)
    own_snr, rival_snr, offset = cases[..., None, None]  # each over (cases, programme, tone's phase)
    swing = sensor.deviation * _BEAT
    centred = swing + (np.sqrt(mean_square_deviation(station)) * _PROGRAMME[:, None] if station else np.zeros((1, 1)))
    rival_snr = rival_snr * (channel_filter(offset + centred) / channel_filter(centred)) ** 2
    own_share = _outweighs(own_snr, rival_snr)
    rival_share = _outweighs(rival_snr, own_snr)

    own_tone = sensor.deviation * own_share.mean(axis=(1, 2))
    rival_tone = 2 * np.mean(rival_share * (offset + swing) * _BEAT, axis=(1, 2))
    mean_rival_snr = rival_snr.mean(axis=2)
    envelope = own_snr + mean_rival_snr[..., None] + 2 * np.sqrt(own_snr * mean_rival_snr[..., None]) * _BEAT
    noise = np.interp(envelope, GRID, model.noise_table(sensor, station)).mean(axis=(1, 2))
    beat_rate = np.hypot(8 / np.pi**2 * sensor.deviation, offset)  # the mean distance between the two frequencies
    clicks = 2 * np.mean(beat_rate * own_share * rival_share, axis=(1, 2))
    jumps = np.mean(rival_share * offset, axis=2).var(axis=1) / AUDIO_BANDWIDTH  # as the programme shifts the capture
    lines = np.array([own_tone, rival_tone]) ** 2 / 2 * sensor.reading_time / (noise + clicks + jumps)
    return lines[:, places.reshape(own.shape)]


def _outweighs(snr: FloatArray, other_snr: FloatArray) -> FloatArray:
    """The probability that a signal's amplitude exceeds that of another signal plus the noise."""
    snr, other_snr = np.broadcast_arrays(snr, other_snr)
    probability = special.ndtr(np.sqrt(2 * snr) - np.sqrt(2 * other_snr + 1))
    weak = np.maximum(snr, other_snr) < _GAUSSIAN_SNR
    probability[weak] = special.chndtr(2 * snr[weak], 2, 2 * other_snr[weak])
    return probability
