"""Redraws the figures of Ryu and Kim, "Ultra-low-power Monostatic Backscatter Platform with Phase-Aware Channel
Estimation and System-Level Validation". It prints the numbers that docs/validation/ryu.md quotes.

The pictures of its Fig. 18 come from scripts/send_picture.py.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy import optimize, signal

import ambient_net as an
from ambient_net.arrays import ComplexArray, FloatArray
from ambient_net.channel.samples import complex_noise, frequency_offset
from ambient_net.channel.taps import Taps
from ambient_net.devices.radios.reader import Reader
from ambient_net.devices.tag import TagHardware
from ambient_net.schemes import CascadedChannel, RadioPair
from ambient_net.schemes.curve import clopper_pearson
from ambient_net.schemes.monostatic import Monostatic, chain, receiver
from ambient_net.schemes.monostatic.parameters import OVERSAMPLING
from ambient_net.schemes.monostatic.tag import SYNC, optimal_pilots, spectral_efficiency
from ambient_net.units import from_db, to_db

BENCH = Path(__file__).parents[2] / "scenarios" / "papers" / "ryu_fig14_bench.toml"
TAG = TagHardware.parse("semi-passive")
MODULATIONS = ("ook", "bpsk")
Rng = np.random.Generator


def grid(rows: int, columns: int, title: str, size: tuple[float, float] = (5.2, 4.2)) -> Figure:
    figure = Figure(figsize=(size[0] * columns, size[1] * rows), layout="constrained")
    figure.suptitle(title)
    for axes in np.ravel(figure.subplots(rows, columns)):
        axes.grid(alpha=0.3)
    return figure


def snr_for(scheme: Monostatic, ber: float) -> float:
    return optimize.brentq(lambda snr_db: np.log(scheme.curve(np.array([snr_db]))[0] / ber), -30, 80)


def send(
    scheme: Monostatic, snr: float, frames: int, rng: Rng, tag: TagHardware | None = None
) -> tuple[receiver.Reception, ComplexArray, FloatArray]:
    """What is received, the true channel, and the symbols sent."""
    parameters = scheme.parameters(tag)
    bits = rng.integers(2, size=frames * parameters.frame.payload, dtype=np.uint8)
    paths = np.sqrt(snr) * chain.double_rician(frames, scheme.k_factor, rng)[:, None]
    estimator = parameters.channel_estimator(snr, scheme.k_factor)
    reception, channel = chain.send(parameters, bits, paths, np.sqrt(snr) / scheme.scatter_ratio, estimator, rng)
    return reception, channel, parameters.levels[bits].reshape(frames, -1)


def error_split(estimate: ComplexArray, channel: ComplexArray) -> tuple[float, float]:
    """The parts of an estimate's mean square error that come from its magnitude and from its phase: eq. 49."""
    magnitude = (np.abs(estimate) - np.abs(channel)) ** 2
    phase = 4 * np.abs(estimate * channel) * np.sin(np.angle(estimate * channel.conj()) / 2) ** 2
    return float(magnitude.mean()), float(phase.mean())


def energy_per_bit(tag: TagHardware, bit_rate: float) -> float:
    """Joules that the tag spends on a bit."""
    return tag.active_power / bit_rate


def constrained_pilots(snr: float, length: int, slots: int, target_snr: float = 0.0, least_payload: float = 0.0) -> int:
    """Pilots in each slot under the constraints of eq. (10) to (15).

    They leave the share `least_payload` of the frame for data and, if that allows, an SNR of `target_snr`.
    """
    least = target_snr / (snr - target_snr) if snr > target_snr else np.inf
    most = min(length - len(SYNC), length * (1 - least_payload))
    return int(min(max(optimal_pilots(snr, length, slots), np.ceil(least / slots)), most // slots))


def pilots(scale: float, rng: Rng) -> Figure:
    figure = grid(1, 1, "Eq. 9: what pilots give and take, in a frame of 512")
    length = 512
    for snr_db in (0, 10, 20):
        count = np.arange(1, 129)
        best = constrained_pilots(from_db(snr_db), length, 1)
        efficiency = spectral_efficiency(from_db(snr_db), count, length)
        (line,) = figure.axes[0].plot(count, efficiency / np.log2(1 + from_db(snr_db)), label=f"{snr_db} dB")
        figure.axes[0].axvline(best, color=line.get_color(), linestyle=":")
        print(f"  {snr_db} dB: {best} pilots; a full search gives {count[efficiency.argmax()]}")
    figure.axes[0].set(xlabel="pilots", ylabel="share of the capacity")
    for watts in (158e-6, TAG.active_power):
        tag = TAG.model_copy(update={"active_power": watts})
        print(f"  {watts * 1e6:.0f} µW: {energy_per_bit(tag, 500e3) * 1e12:.0f} pJ/bit")
    return figure


def fig12_13(scale: float, rng: Rng) -> Figure:
    figure = grid(1, 3, "Figs. 12 and 13: the leak and the frequency offset", (4.2, 4.2))
    rate = 4e6
    data = np.repeat(rng.choice([-1, 1], 2048), OVERSAMPLING)
    raw = frequency_offset(1 + 0.075j * data, 1e3, rate, 1.0) + complex_noise(len(data), 1e-4, rng)
    locked = receiver.lock_to_carrier(raw[None])[0]
    for label, samples in (("as received", raw), ("without the DC offset", locked - locked.mean())):
        frequencies, density = signal.welch(samples, rate, nperseg=512, return_onesided=False, detrend=False)
        figure.axes[0].plot(np.fft.fftshift(frequencies) / 1e6, np.fft.fftshift(to_db(density)), label=label)
    figure.axes[0].set(xlabel="offset (MHz)", ylabel="dB over the leak, in 1 Hz")
    for axes, label, samples in zip(figure.axes[1:], ("as received", "turned back"), (raw, locked), strict=True):
        axes.plot(samples.real, samples.imag, ",")
        axes.set(title=label, aspect="equal", xlim=(-1.2, 1.2), ylim=(-1.2, 1.2))
    print(f"  1000 Hz is found as {receiver.phase_step(raw[None])[0] * rate / (2 * np.pi):.2f} Hz")
    return figure


def fig15(scale: float, rng: Rng) -> Figure:
    figure = grid(2, 4, "Fig. 15: constellations at 1 m as the isolation falls", (3.2, 2.8))
    scenario = an.load(BENCH)
    link_gain = TAG.antenna_amplitude * an.field(scenario, "reader", np.array([[1.0, 0, 1]]))[:, None]
    cascade = CascadedChannel(np.zeros(1), link_gain, link_gain, np.zeros(1), np.zeros(1))
    panels = iter(figure.axes)
    for modulation in MODULATIONS:
        for isolation_db in (40, 30, 20, 10):
            reader = Reader(name="reader", frequency=2.45e9, isolation=isolation_db)
            ratio = abs(link_gain.item()) ** 2 * TAG.reflection * from_db(isolation_db / 2)
            scheme = Monostatic(modulation=modulation, k_factor=80, scatter_ratio=ratio)
            snr_db = scheme.performance(RadioPair(reader, reader, TAG, Taps.flat(0)), cascade).snr_db[0]
            reception, _, sent = send(scheme, from_db(snr_db), 40, rng, TAG)
            evm = receiver.evm(reception.equalised, sent)
            points = reception.equalised[:4].ravel()
            axes = next(panels)
            axes.plot(points.real, points.imag, ".", markersize=1)
            axes.set(title=f"{modulation.upper()}, {isolation_db} dB: {evm:.1%}", xlim=(-1.6, 1.6), ylim=(-1.2, 1.2))
            print(f"  {modulation}, isolation {isolation_db} dB: SNR {snr_db:.1f} dB, EVM {evm:.1%}")
    maps = an.coverage(scenario).sel(y=0, method="nearest")
    for link in maps.link.values:
        print(f"  {link}: BER 1e-3 out to {float(maps.x.where(maps.ber.sel(link=link) <= 1e-3).max()):.1f} m")
    return figure


def fig16(scale: float, rng: Rng) -> Figure:
    figure = grid(1, 2, "Fig. 16: error of the channel estimate, BPSK, K = 14 dB")
    snr_db = np.arange(-5, 31, 5)
    for axes, drift in zip(figure.axes, (0, 30), strict=True):
        for estimator, slope in (("ls", False), ("lmmse", False), ("ls", True), ("lmmse", True)):
            scheme = Monostatic(estimator=estimator, phase_slope=slope, phase_drift=drift, k_factor=14)
            runs = (send(scheme, from_db(point), int(300 * scale), rng) for point in snr_db)
            parts = np.array([error_split(run[0].channel, run[1]) for run in runs]) / from_db(snr_db)[:, None]
            label = f"{estimator.upper()}, {'with' if slope else 'no'} slope"
            axes.semilogy(snr_db, parts.sum(axis=1), "o-" if slope else "s--", markersize=3, label=label)
            shown = [
                f"{snr_db[i]} dB {parts[i].sum():.1e} ({parts[i, 1] / parts[i].sum():.0%} phase)" for i in (1, 2, 5, 7)
            ]
            print(f"  drift {drift}°, {label}:", "; ".join(shown))
        axes.set(title=f"{drift}° of drift in a frame", xlabel="mean SNR (dB)", ylabel="MSE over the channel's power")
    return figure


def fig17(scale: float, rng: Rng) -> Figure:
    figure = grid(1, 2, "Fig. 17: two Rician hops. Lines: model; points: waveform; dashed: LS")
    snr_db = np.arange(0, 21, 5)
    fine = np.linspace(0, 25, 101)
    for axes, modulation in zip(figure.axes, MODULATIONS, strict=True):
        for index, k_factor in enumerate((None, 7, 10, 14)):
            told, ls, lmmse = (
                Monostatic(modulation=modulation, k_factor=k_factor, estimator=e) for e in ("perfect", "ls", "lmmse")
            )
            errors, sent = np.array([told.trial(point, int(3e5 * scale), rng) for point in snr_db]).T
            label = "Rayleigh" if k_factor is None else f"K = {k_factor} dB"
            axes.semilogy(fine, told.curve(fine), f"C{index}", label=label)
            axes.semilogy(fine, ls.curve(fine), f"C{index}--", linewidth=0.7)
            axes.plot(snr_db[errors > 0], (errors / sent)[errors > 0], f"C{index}o", markersize=3)
            rows = list(zip(told.curve(snr_db), errors / sent, *clopper_pearson(errors, sent), strict=True))[2:]
            print(
                f"  {modulation}, {label}:", "; ".join("{:.3g} | {:.3g} ({:.3g}–{:.3g})".format(*row) for row in rows)
            )
            print(
                "    LS and LMMSE lose", [round(snr_for(s, 1e-2) - snr_for(told, 1e-2), 2) for s in (ls, lmmse)], "dB"
            )
        axes.set(title=modulation.upper(), xlabel="mean SNR (dB)", ylabel="BER", ylim=(1e-6, 0.5))
    return figure


def agreement(scale: float, rng: Rng) -> Figure:
    figure = grid(1, 1, "The whole receiver against its model, K = 7 dB")
    rates = (1e-1, 1e-2, 1e-3)
    for modulation in MODULATIONS:
        for estimator, drift in (("ls", 0), ("lmmse", 0), ("lmmse", 45)):
            scheme = Monostatic(modulation=modulation, estimator=estimator, phase_drift=drift)
            counts = [scheme.trial(snr_for(scheme, rate), int(max(1e3 / rate, 1e5) * scale), rng) for rate in rates]
            gaps = [
                snr_for(scheme, rate) - snr_for(scheme, max(e, 0.5) / n)
                for rate, (e, n) in zip(rates, counts, strict=True)
            ]
            figure.axes[0].semilogx(rates, gaps, "o-", label=f"{modulation}, {estimator}, {drift}°")
            print(f"  {modulation}, {estimator}, drift {drift}°: {np.round(gaps, 2)} dB")
    figure.axes[0].set(xlabel="BER", ylabel="SNR that the waveform needs more (dB)")
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-o", "--output", type=Path, default=Path("out/ryu"), metavar="DIR")
    parser.add_argument("--quick", action="store_true", help="send a tenth of the bits")
    arguments = parser.parse_args()
    warnings.filterwarnings("ignore", "Cells of", an.InputWarning)  # the figures want the values at the cells' centres
    arguments.output.mkdir(parents=True, exist_ok=True)
    for seed, draw in enumerate((pilots, fig12_13, fig15, fig16, fig17, agreement)):
        print(draw.__name__, flush=True)
        figure = draw(0.1 if arguments.quick else 1.0, np.random.default_rng(seed))
        if draw is not fig15:
            figure.axes[0].legend(fontsize="small")
        figure.savefig(arguments.output / f"{draw.__name__}.png", dpi=150)


if __name__ == "__main__":
    main()
