"""Redraws the figures of Vougioukas and Bletsas, "Switching Frequency Techniques for Universal Ambient Backscatter
Networking". It prints the numbers that docs/validation/vougioukas.md quotes.
"""

import argparse
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import optimize

import ambient_net as an
from ambient_net.arrays import FloatArray
from ambient_net.channel.samples import complex_noise
from ambient_net.channel.taps import Taps
from ambient_net.devices.radios.fm import FmStation
from ambient_net.devices.radios.reader import Sdr
from ambient_net.devices.tag import TagHardware
from ambient_net.phy.fm.programme import programme
from ambient_net.phy.fm.receiver import Discriminator
from ambient_net.phy.fm.spectrum import mean_square_deviation
from ambient_net.phy.fm.standard import AUDIO_RATE, Broadcast
from ambient_net.phy.fm.transmitter import BroadcastTransmitter
from ambient_net.schemes import CascadedChannel, RadioPair, Scheme, TagSignal
from ambient_net.schemes.curve import clopper_pearson
from ambient_net.schemes.fm_remodulation import FmRemodulation, chain
from ambient_net.schemes.fm_remodulation.model import output_sinr
from ambient_net.schemes.switching import Pfsk, Sbpsk
from ambient_net.schemes.switching.illuminators import Illuminator
from ambient_net.schemes.switching.receiver import correlate
from ambient_net.units import from_db, to_db

SCENARIOS = Path(__file__).parents[2] / "scenarios" / "papers"
TONE = 3200.0
Rng = np.random.Generator


def panels(*titles: str, x: str = "mean SNR (dB)", y: str = "BER") -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(5.6 * len(titles), 4.4), layout="constrained")
    for index, title in enumerate(titles, 1):
        scale = "log" if y == "BER" else "linear"
        figure.add_subplot(1, len(titles), index, title=title, xlabel=x, ylabel=y, yscale=scale).grid(alpha=0.3)
    return figure, figure.axes


def snr_for(scheme: Scheme, ber: float) -> float:
    return optimize.brentq(lambda snr_db: np.log(scheme.curve(np.array([snr_db]))[0] / ber), -30, 80)


def compare(axes: Axes, schemes: dict[str, Scheme], snr_db: FloatArray, bits: float, rng: Rng) -> None:
    """Models as lines and waveforms as points."""
    fine = np.linspace(snr_db[0], snr_db[-1], 200)
    for index, (label, scheme) in enumerate(schemes.items()):
        errors, sent = np.array([scheme.trial(point, int(bits), rng) for point in snr_db]).T
        low, high = clopper_pearson(errors, sent)
        axes.plot(fine, scheme.curve(fine), f"C{index}", label=label)
        axes.errorbar(
            snr_db, errors / sent, [errors / sent - low, high - errors / sent], fmt=f"C{index}o", markersize=3
        )
        rows = zip(snr_db, scheme.curve(snr_db), errors / sent, low, high, strict=True)
        print(f"  {label}:", "; ".join("{:g} dB {:.4g} | {:.4g} ({:.3g}–{:.3g})".format(*row) for row in rows))
    axes.set_ylim(1e-4, 0.6)


def losses(schemes: dict[str, Scheme], ber: float, bits: float, rng: Rng) -> None:
    """SNR that each needs over the first. The waveform's is the model's, moved by how far a count lies from it."""
    best = snr_for(next(iter(schemes.values())), ber)
    for label, scheme in schemes.items():
        needed = snr_for(scheme, ber)
        errors, sent = scheme.trial(needed, int(bits), rng)
        low, high = (2 * needed - snr_for(scheme, rate) - best for rate in clopper_pearson(errors, sent))
        print(f"  {label}: BER {ber:g} at {needed:.1f} dB, {needed - best:+.2f} dB; waveform {low:+.2f} to {high:+.2f}")


def tone_sinr_db(signal: FloatArray, rate: float, bandwidth: float) -> float:
    power = np.abs(np.fft.rfft(signal)[1 : int(bandwidth * len(signal) / rate)]) ** 2
    line = power[round(TONE * len(signal) / rate) - 1]
    return to_db(line / (power.sum() - line))


def printed_sinr_db(snr: FloatArray, deviation: float, sound: float, audio: float, bandwidth: float) -> FloatArray:
    """Eq. 58 and 59 as they stand."""
    clicks = 8 * np.pi**2 * audio * (2 * deviation / np.pi + np.sqrt(2 / np.pi * sound)) * np.exp(-snr)
    return to_db(deviation**2 / 2 / (sound + audio**3 / (3 * bandwidth * snr) + clicks))


def fig5(scale: float, rng: Rng) -> Figure:
    titles = "Fig. 5, left: no IF filter, 10 MHz", "Fig. 5, right", "An ordinary receiver, 200 kHz"
    figure, (left, right, ordinary) = panels(*titles, x="input SNR (dB)", y="output SINR (dB)")
    rate = 10e6
    wide = 50e3
    station = Broadcast(35e3, stereo=False)
    excitation = BroadcastTransmitter(rate, 35e3)(
        programme(station)[:, : AUDIO_RATE // (5 if scale == 1 else 20)]
    ).numpy()
    swing = np.cos(2 * np.pi * TONE * np.arange(len(excitation)) / rate) / TONE

    def wideband(snr_db: float, deviation: float) -> float:
        samples = excitation * np.exp(1j * (deviation * swing).astype(np.float32)) + complex_noise(
            len(excitation), from_db(-snr_db), rng
        )
        return tone_sinr_db(Discriminator(rate)(samples).numpy(), rate, wide)

    snr_db = np.array([0, 3, 5, 7, 8, 9, 10, 12, 20, 40])
    fine = np.linspace(0, 40, 401)
    for index, deviation in enumerate((20e3, 50e3)):
        model = to_db(output_sinr(from_db(fine), deviation, station, wide, rate))
        measured = [wideband(s, deviation) for s in snr_db]
        printed = printed_sinr_db(from_db(fine), deviation, mean_square_deviation(station), wide, rate)
        left.plot(fine, model, f"C{index}", label=f"tag deviation {deviation / 1e3:g} kHz")
        left.plot(fine, printed, f"C{index}:", label="eq. 58 as printed")
        left.plot(snr_db, measured, f"C{index}o", markersize=3)
        for label, at, sinr in (("model", fine, model), ("printed", fine, printed), ("waveform", snr_db, measured)):
            knee = np.interp(sinr[-1] - 1, np.maximum.accumulate(sinr), at)
            print(f"  {deviation / 1e3:g} kHz, {label}: plateau {sinr[-1]:.1f} dB, 1 dB below it at {knee:.1f} dB")
    deviations = np.array([10e3, 20e3, 35e3, 50e3, 75e3])
    for index, point in enumerate((40, 9)):
        model = [to_db(output_sinr(np.array(from_db(point)), each, station, wide, rate)) for each in deviations]
        right.plot(deviations / 1e3, model, f"C{index}", label=f"input SNR {point} dB")
        right.plot(deviations / 1e3, [wideband(point, each) for each in deviations], f"C{index}o", markersize=3)
    right.set_xlabel("tag deviation (kHz)")

    sensor = FmRemodulation().sensor
    snr_db = np.array([-3, 0, 3, 6, 8, 9, 10, 11, 12, 15, 20, 30])
    for index, (label, broadcast) in enumerate({"silent station": None, "station with programme": Broadcast()}.items()):
        measured = []
        for point in snr_db:
            samples = chain.sideband(
                replace(sensor, reading_time=2), np.array([TONE]), broadcast, from_db(point), chain.RATE, rng
            )
            audio = chain.listen(samples[0], chain.RATE, Broadcast(pre_emphasis=0))[2400:-2400]
            measured.append(tone_sinr_db(audio, AUDIO_RATE, 15e3))
        ordinary.plot(
            fine - 5, to_db(output_sinr(from_db(fine - 5), sensor.deviation, broadcast)), f"C{index}", label=label
        )
        ordinary.plot(snr_db, measured, f"C{index}o", markersize=3)
        model = to_db(output_sinr(from_db(snr_db), sensor.deviation, broadcast))
        print(f"  ordinary receiver, {label}, at {snr_db} dB: {np.round(measured, 1)}; model {model.round(1)}")
    print(f"  silent station, as printed: {printed_sinr_db(from_db(snr_db), sensor.deviation, 0, 15e3, 2e5).round(1)}")
    for point in (0, 10, 30):
        samples = chain.sideband(sensor, np.full(200, TONE), Broadcast(), from_db(point), chain.RATE, rng)
        worst = np.abs(chain.read(samples, chain.RATE, sensor, Broadcast())[0] / TONE - 1).max()
        print(f"  worst of 200 readings of 3.2 kHz at {point} dB: {worst:.2%}")
    return figure


def fig6(scale: float, rng: Rng) -> Figure:
    figure, (left, right) = panels("Fig. 6, left: P-FSK", "Fig. 6, right: both on a constant envelope")
    trained = {"told the channel": Pfsk(), **{f"{n} training bits": Pfsk(training_bits=n) for n in (4, 10)}}
    compare(left, trained, np.arange(0, 31, 10), 2e5 * scale, rng)
    losses(trained | {f"{n} training bits": Pfsk(training_bits=n) for n in (2, 5)}, 2e-2, 3e5 * scale, rng)
    both = {"P-FSK": Pfsk(training_bits=10), "S-BPSK": Sbpsk(illuminator="cw", training_bits=10)}
    compare(right, both, np.arange(0, 31, 10), 1e5 * scale, rng)
    for ber in (0.25, 0.1, 0.01):
        print(f"  S-BPSK's loss at BER {ber}: {snr_for(both['S-BPSK'], ber) - snr_for(both['P-FSK'], ber):+.1f} dB")
    return figure


def fig7(scale: float, rng: Rng) -> Figure:
    figure, (axes,) = panels("Fig. 7: S-BPSK")
    schemes = {"fully informed": Sbpsk(detector="informed"), "told the tag's phase": Sbpsk()}
    schemes |= {f"{n} training bits": Sbpsk(training_bits=n) for n in (10, 5, 1)}
    compare(axes, schemes, np.arange(0, 41, 10), 1e5 * scale, rng)
    losses(schemes, 2e-2, 3e5 * scale, rng)
    return figure


def fig8(scale: float, rng: Rng) -> Figure:
    figure, (axes,) = panels("Fig. 8: S-BPSK with BCH(31, 11)", x="mean SNR of a coded bit (dB)")
    schemes = {"uncoded": Sbpsk(), "uncoded, fully informed": Sbpsk(detector="informed"), "coded": Sbpsk(code="bch")}
    schemes |= {f"coded, {case.upper()}": Sbpsk(code="bch", fading=case) for case in ("civc", "vivc")}
    compare(axes, schemes, np.arange(0, 31, 5), 1e5 * scale, rng)
    losses(schemes, 1e-2, 3e5 * scale, rng)
    steady = {code: Sbpsk(illuminator="cw", fading="none", code=code) for code in ("none", "bch")}
    losses({f"steady carrier, code {code}": scheme for code, scheme in steady.items()}, 1e-3, 3e5 * scale, rng)
    return figure


def real_fm(scale: float, rng: Rng) -> Figure:
    figure, (left, right) = panels("A real FM station, 10 training bits", "S-BPSK, the paper's receiver")
    fm = {"illuminator": "fm", "training_bits": 10}
    aided = {f"{kind.name}, reference-aided": kind(**fm, detector="reference") for kind in (Sbpsk, Pfsk)}
    plain = {f"{kind.name}, the paper's receiver": kind(**fm) for kind in (Sbpsk, Pfsk)}
    compare(left, aided | plain, np.arange(10, 61, 10), 2e3 * scale, rng)
    losses(aided | dict([next(iter(plain.items()))]), 1e-2, 2e4 * scale, rng)
    kinds = ("cw", "paper", "fm", "gaussian", "psk", "msk")
    compare(right, {kind: Sbpsk(illuminator=kind) for kind in kinds}, np.arange(10, 51, 10), 2e3 * scale, rng)
    station = Illuminator("fm")
    edges = np.arange(2000) * 2080
    samples = station.samples(edges[-1], 2.08e6, edges, rng)
    for offset in (0, 250e3, 500e3):
        sums = correlate(samples, edges, 2 * np.pi * offset / 2.08e6)[:, 0] / 2080
        power = np.mean(np.abs(sums) ** 2)
        model = station.leakage(np.array([offset]), 1e-3)[0]
        likeness = abs(np.mean(sums[1:] * sums[:-1].conj())) / power
        print(f"  {offset / 1e3:g} kHz: {to_db(power):.1f} dB, model {to_db(model):.1f}; bit to bit {likeness:.2f}")
    return figure


def agreement(scale: float, rng: Rng) -> Figure:
    figure, (axes,) = panels("Waveform against model", x="BER", y="SNR that the waveform needs more (dB)")
    steady = {"fading": "none", "training_bits": 10}
    cases = {f"{kind.name}, the paper's case": (kind(training_bits=10), 300) for kind in (Pfsk, Sbpsk)}
    fm = steady | {"illuminator": "fm", "switch_frequency": 250e3}
    for kind in (Pfsk, Sbpsk):
        cases[f"{kind.name}, carrier"] = kind(illuminator="cw", **steady), 300
        cases[f"{kind.name}, carrier, coded"] = kind(illuminator="cw", code="bch", **steady), 300
        cases[f"{kind.name}, FM, reference"] = kind(detector="reference", **fm), 20
    cases["sbpsk, FM, the paper's receiver"] = Sbpsk(scatter_ratio=3, **fm), 20
    cases["fm-remodulation"] = FmRemodulation(), 20
    rates = (1e-1, 1e-2, 1e-3)
    for label, (scheme, errors) in cases.items():
        counts = [
            scheme.trial(snr_for(scheme, rate), int(max(errors / rate, 100 * errors) * scale), rng) for rate in rates
        ]
        gaps = [
            snr_for(scheme, rate) - snr_for(scheme, max(wrong, 0.5) / sent)
            for rate, (wrong, sent) in zip(rates, counts, strict=True)
        ]
        axes.semilogx(rates, gaps, "o-", label=label)
        print(f"  {label}: {np.round(gaps, 2)} dB")
    return figure


def sixteen_tags(scale: float, rng: Rng) -> Figure:
    figure, (axes,) = panels("16 tags on one FM station", x="switching frequency (kHz)")
    station = FmStation(name="station", frequency=98e6, power="1 W")
    sdr = Sdr(name="sdr")
    hardware = TagHardware(clock_ppm=50)
    pair = RadioPair(station, sdr, hardware, Taps.flat(1e-4))
    link_gain = np.full((1, 1), 1e-4 + 0j)
    for index, (scheme, snr_db) in enumerate(((Sbpsk(), 3), (Pfsk(), 6))):
        plan = np.array(scheme.switch_frequencies(station, sdr, [])[:16])
        unit = scheme.performance(
            pair, CascadedChannel(np.zeros(1), link_gain, np.ones_like(link_gain), np.zeros(1), np.zeros(1))
        ).snr_db[0]
        gain = from_db((snr_db - unit) / 2)

        def run(frequencies: FloatArray, frames: int, scheme: Scheme = scheme, gain: float = gain) -> FloatArray:
            wrong = np.zeros(len(frequencies))
            for _ in range(frames):
                tags = [
                    TagSignal(
                        bits,
                        Taps.flat(1e-4),
                        Taps.flat(gain * 1j ** rng.uniform(0, 4)),
                        hardware,
                        at,
                        rng.uniform(0, 5e-3),
                        rng.uniform(-50, 50),
                    )
                    for at, bits in zip(
                        frequencies, rng.integers(2, size=(len(frequencies), 180), dtype=np.uint8), strict=True
                    )
                ]
                wrong += [
                    np.mean(read != tag.bits) for read, tag in zip(scheme.exchange(pair, tags, rng), tags, strict=True)
                ]
            return wrong / frames

        frames = max(int(30 * scale), 5)
        alone = run(plan[:1], 3 * frames)[0]
        together = run(plan, frames)
        collided = run(np.full(16, plan[0]), 5)
        cascade = CascadedChannel(np.zeros(1), link_gain, np.full_like(link_gain, gain), np.zeros(1), np.zeros(1))
        model = [
            scheme.performance(pair, cascade, from_db(snr_db) * scheme.coupling(station, plan[0], others).sum()).ber[0]
            for others in (plan[1:], np.full(15, plan[0]))
        ]
        steady = type(scheme)(illuminator="cw", detector="reference", fading="none", training_bits=10)
        loss = [snr_for(steady, alone) - snr_for(steady, rate) for rate in (together.mean(), together.max())]
        axes.axhline(alone, color=f"C{index}", label=f"{scheme.name}, alone")
        axes.plot(plan / 1e3, together, f"C{index}o", label="together")
        axes.plot(plan / 1e3, collided, f"C{index}x", label="all on 500 kHz")
        print(
            f"  {scheme.name} at {snr_db} dB: alone {alone:.4f}, together {together.mean():.4f} (model {model[0]:.4f}),"
        )
        print(f"    mean, worst loss {np.round(loss, 2)} dB; on one frequency {collided.mean():.2f} ({model[1]:.2f})")
    return figure


def select(tones: FloatArray, heights: FloatArray) -> FloatArray:
    """Of the tones heard at several tunings, along the first axis, the clearest: the paper's selection diversity."""
    return np.take_along_axis(tones, heights.argmax(axis=0)[None], axis=0)[0]


def selection(readings: int, rng: Rng) -> None:
    """In samples: the phone listens beside each of three faded stations, and keeps the clearest tone."""
    sensor = FmRemodulation().sensor
    received = []
    for snr in from_db(-3) * rng.exponential(size=(3, readings)):
        samples = np.vstack([chain.sideband(sensor, np.array([TONE]), Broadcast(), s, chain.RATE, rng) for s in snr])
        received.append(chain.read(samples, chain.RATE, sensor, Broadcast()))
    tones, heights = np.transpose(received, (1, 0, 2))
    good = [np.mean(np.abs(select(tones[:n], heights[:n]) - TONE) < sensor.accuracy) for n in (1, 2, 3)]
    print(f"  good readings at a mean SNR of −3 dB, from 1, 2 and 3 stations: {np.round(good, 2)}")


def fig9(scale: float, rng: Rng) -> Figure:
    figure, (axes,) = panels("Fig. 9: selection among stations", x="tag to phone (m)", y="chance of SNR above 10 dB")
    maps = an.coverage(an.load(SCENARIOS / "vougioukas_fig9_outdoors.toml")).isel(link=0).sel(y=0, x=slice(1, None))
    distance = maps.x.values
    snr_db = maps.snr_db.values
    threshold = np.interp(-10, -snr_db, distance)
    at_published = np.interp(26, distance, snr_db)
    print(f"  empty space: 10 dB out to {threshold:.0f} m, {at_published:.1f} dB at 26 m;")
    print(f"    90 % good readings out to {distance[maps.good_reading.values >= 0.9].max():.0f} m")
    for stations in (1, 2, 3):  # each station's level at the tag fades by itself
        chance = 1 - (-np.expm1(-from_db(10 - snr_db))) ** stations
        axes.plot(distance[:80], chance[:80], label=f"{stations} of 3 stations, Rayleigh fading")
        print(f"  {stations} faded stations: 90 % above 10 dB out to {np.interp(-0.9, -chance, distance):.1f} m")
    selection(int(200 * scale), rng)
    maps = (
        an.coverage(an.load(SCENARIOS / "vougioukas_indoors.toml"))
        .isel(link=0)
        .sel(y=slice(6.25, 7.75), x=slice(2, None))
    )
    for label, good in (("10 dB", maps.snr_db >= 10), ("good readings", maps.good_reading >= 0.9)):
        most = good.mean("y").rolling(x=5, center=True, min_periods=1).mean() >= 0.5
        print(f"  office corridor: {label} at most places out to {float(most.x[most.cumprod() > 0].max()) - 1:.1f} m")
    return figure


def main() -> None:
    figures = {draw.__name__: draw for draw in (fig5, fig6, fig7, fig8, fig9, real_fm, agreement, sixteen_tags)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-o", "--output", type=Path, default=Path("out/vougioukas"), metavar="DIR")
    parser.add_argument("--quick", action="store_true", help="send a tenth of the bits")
    parser.add_argument("--only", nargs="+", choices=figures, default=list(figures))
    arguments = parser.parse_args()
    warnings.filterwarnings("ignore", "Cells of", an.InputWarning)  # the figures want the values at the cells' centres
    arguments.output.mkdir(parents=True, exist_ok=True)
    for name in arguments.only:
        print(name, flush=True)
        figure = figures[name](0.1 if arguments.quick else 1.0, np.random.default_rng(list(figures).index(name)))
        for axes in figure.axes:
            axes.legend(fontsize="small")
        figure.savefig(arguments.output / f"{name}.png", dpi=150)


if __name__ == "__main__":
    main()
