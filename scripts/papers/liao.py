"""Redraws the figures of Liao et al., "Ambient Backscatter Communication in LTE Uplink Sounding Reference Signal".

It prints the numbers that docs/validation/liao.md quotes.
"""

import argparse
import warnings
from dataclasses import replace
from pathlib import Path
from typing import get_args

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from scipy import optimize, special, stats

import ambient_net as an
from ambient_net.arrays import FloatArray
from ambient_net.channel.taps import Taps
from ambient_net.devices.radios.lte import BaseStation, Phone
from ambient_net.devices.tag import TagHardware
from ambient_net.schemes import CascadedChannel, RadioPair, TagSignal
from ambient_net.schemes.lte_srs import LteSrs, model
from ambient_net.schemes.lte_srs.chain import CurveSimulation, Switch, uplink
from ambient_net.schemes.lte_srs.detectors import Detector
from ambient_net.schemes.lte_srs.receiver import Receiver
from ambient_net.schemes.lte_srs.tag import HEADER, IDLE, PAYLOAD_BITS
from ambient_net.units import SPEED_OF_LIGHT, from_db, to_db

SCENARIOS = Path(__file__).parents[2] / "scenarios" / "papers"
RATIO = 0.0302  # −82.6 dB over −52.2 dB
M = 288
ELEMENTS = 576
MODULATIONS = ("bpsk", "fsk", "dbpsk")
SNR_LABEL = "LTE SNR γ (dB)"
PROTOTYPE = TagHardware.parse("liao")


def ber_figure(title: str, x_label: str = SNR_LABEL) -> Figure:
    figure = Figure(figsize=(6.4, 4.4), layout="constrained")
    figure.add_subplot(title=title, xlabel=x_label, ylabel="BER", yscale="log").grid(alpha=0.3)
    return figure


def levels(snr_db: FloatArray) -> tuple[FloatArray, FloatArray]:
    return from_db(snr_db) * (1 + RATIO) ** 2, from_db(snr_db)


def fig3(scale: float, rng: np.random.Generator) -> Figure:
    scheme = LteSrs()
    sent = rng.integers(0, 2, int(10_000 * scale), dtype=np.uint8)
    y = (
        CurveSimulation(scheme.sounding, scheme.keying(250), "correlation", from_db(5))
        .send(sent, RATIO, rng)
        .reshape(-1, 4)
    )
    ratios = y[:, 1::2].sum(axis=1) / y[:, ::2].sum(axis=1)
    on, off = 2 * ELEMENTS * np.array(levels(np.array(5.0)))
    figure = Figure(figsize=(6.4, 4), layout="constrained")
    axes = figure.add_subplot(title="Fig. 3: the energy ratio at 5 dB", xlabel="ξ", ylabel="density")
    xi = np.linspace(0.82, 1.22, 200)
    for bit, (above, below) in enumerate([(on, off), (off, on)]):
        under = stats.ncx2.ppf((np.arange(200) + 0.5) / 200, 2 * ELEMENTS, below)
        density = np.mean(under * stats.ncx2.pdf(np.outer(xi, under), 2 * ELEMENTS, above), axis=1)
        axes.hist(ratios[sent == bit], 40, density=True, alpha=0.4, color=f"C{bit}", label=f"samples, bit {bit}")
        axes.plot(xi, density, color=f"C{bit}", label=f"doubly noncentral F, bit {bit}")
    axes.axvline(1, color="black", linewidth=0.8)
    print(f"  ξ on the wrong side of 1: {np.mean((ratios < 1) != sent):.4f}; exact {scheme.curve(np.array(5.0)):.4f}")
    return figure


def fig4(scale: float, rng: np.random.Generator) -> Figure:
    figure = Figure(figsize=(10, 7), layout="constrained")
    panels = figure.subplot_mosaic("ab;cc", height_ratios=[3, 1])
    for axes, path in zip(panels.values(), sorted(SCENARIOS.glob("liao_fig4*.toml")), strict=True):
        scenario = an.load(path)
        ber = an.coverage(scenario).ber[0]
        image = axes.pcolormesh(ber.x, ber.y, np.maximum(ber, 1e-4), norm=LogNorm(1e-4, 0.5), cmap="viridis_r")
        axes.set(xlim=ber.x.values[[0, -1]], ylim=ber.y.values[[0, -1]])
        axes.plot(0, 0, "*", 50, 0, "h", markeredgecolor="white")
        axes.set(title=scenario.name.split(", ")[1], xlabel="x (m)", ylabel="y (m)", aspect="equal")
        if axes is panels["c"]:
            continue
        axes.contour(ber.x, ber.y, ber, [0.01, 0.1], colors=["black", "white"], linewidths=0.3)
        x, y = np.meshgrid(ber.x, ber.y)
        radius = np.hypot(x, y) / scenario.radios["ue"].wavelength
        rays = [np.isclose(along, np.hypot(x, y)) for along in (x, y, -x)]  # toward the base station, sideways, away
        for target in (0.1, 0.01):
            covered = ber.values <= target
            reach = np.round([radius[covered & ray].max() for ray in rays], 2)
            share = covered[(radius > 0.25) & (radius < 4)].mean()
            print(f"  {path.stem}, BER {target}: reach {reach} λ, {share:.0%} of the disc to 4 λ")
    figure.colorbar(image, ax=list(panels.values()), label="BER (contours: 0.1 white, 0.01 black)", extend="min")
    return figure


def fig5(scale: float, rng: np.random.Generator) -> Figure:
    figure = ber_figure("Fig. 5: samples (points) and the exact model (lines)")
    fine = np.linspace(0, 13, 53)
    axes = figure.axes[0]
    for index, modulation in enumerate(MODULATIONS):
        run = an.ber_curve(
            "lte-srs", [0, 3, 5, 8, 10, 13], "waveform", int(10_000 * scale), index, modulation=modulation
        )
        exact = LteSrs(modulation=modulation).curve
        axes.plot(fine, exact(fine), f"C{index}", label=modulation.upper())
        axes.errorbar(run.snr_db, run.ber, [run.ber - run.ber_low, run.ber_high - run.ber], fmt=f"C{index}.")
        for snr, ber, low, high in zip(run.snr_db.values, run.ber, run.ber_low, run.ber_high, strict=True):
            print(f"  {modulation} {snr:2.0f} dB: {ber:.4f} ({low:.4f} to {high:.4f}); exact {exact(snr):.4f}")
    ticks = np.arange(0, 13, 2.0)
    top = axes.secondary_xaxis("top", xlabel="SNR per bit (dB)")
    top.set_xticks(ticks, [f"{to_db(z**2 / 2):.1f}" for z in model.gaussian_deflection(*levels(ticks), ELEMENTS)])
    fsk = LteSrs(modulation="fsk")
    dbpsk = LteSrs(modulation="dbpsk")
    crossing = optimize.brentq(lambda snr: fsk.curve(snr) - dbpsk.curve(snr), 0, 13)
    print(f"  DBPSK passes FSK at {crossing:.1f} dB, BER {fsk.curve(crossing):.2f}")
    return figure


def fig6(scale: float, rng: np.random.Generator) -> Figure:
    figure = ber_figure("Fig. 6: four detectors on the same soundings")
    scheme = LteSrs()
    snrs = np.arange(0, 11, 2.5)
    rates: dict[tuple[str, str], list[float]] = {}
    for snr in from_db(snrs):
        simulation = CurveSimulation(scheme.sounding, scheme.keying(250), "correlation", snr)
        sent = rng.integers(0, 2, int(10_000 * scale), dtype=np.uint8)
        state = simulation.keying.wave(sent, (np.arange(4 * len(sent)) + 0.5) / 4)
        power = snr * (1 + RATIO * (state > 0)) ** 2
        normal = rng.normal(M * (1 + power), np.sqrt(M * (1 + 2 * power)))
        for source, y in {"samples": simulation.send(sent, RATIO, rng), "Gaussian y": normal}.items():
            for detector in get_args(Detector):
                wrong = replace(simulation, detector=detector).detect(y, RATIO) != sent
                rates.setdefault((source, detector), []).append(wrong.mean())
    for ((source, detector), ber), marker in zip(sorted(rates.items()), "os+x" * 2, strict=True):
        colour = "C0" if source == "samples" else "C1"
        figure.axes[0].plot(snrs, ber, colour + marker, fillstyle="none", markersize=8, label=f"{detector}, {source}")
        print(f"  {source}, {detector}, at {snrs} dB: {np.round(ber, 4)}")
    figure.axes[0].plot(snrs, scheme.curve(snrs), "k", linewidth=0.8, label="exact")
    return figure


def fig7(scale: float, rng: np.random.Generator) -> Figure:
    figure = ber_figure("Fig. 7: the exact error rate and its Gaussian limit")
    snrs = np.linspace(0, 15, 31)
    for index, subcarriers in enumerate((24, 96, 288)):
        exact = special.ndtr(-model.exact_deflection(*levels(snrs), 2 * subcarriers))
        limit = special.ndtr(-model.gaussian_deflection(*levels(snrs), 2 * subcarriers))
        figure.axes[0].plot(snrs, exact, f"C{index}", label=f"exact, M = {subcarriers}")
        figure.axes[0].plot(snrs, limit, f"C{index}.", label=f"Gaussian, M = {subcarriers}")
        print(f"  M = {subcarriers}: they differ by at most {np.abs(limit / exact - 1).max():.2%}")
    return figure


def fig8(scale: float, rng: np.random.Generator) -> Figure:
    """The prototype's geometry in empty space. Frames follow each other, and the receiver is told nothing of them."""
    scheme = LteSrs(modulation="fsk", symbol_time="40 ms")
    keying = scheme.keying(250)
    link = uplink(scheme.sounding)
    wavelength = SPEED_OF_LIGHT / 2560e6
    ratio = wavelength / (4 * np.pi) * 0.83 / (0.45 * 0.65) * np.exp(2j * np.pi * (0.83 - 0.45 - 0.65) / wavelength)
    on, off = (abs(1 + state * ratio) ** 2 for state in PROTOTYPE.on_off)
    cycle = (len(HEADER) + PAYLOAD_BITS) * 0.04 + IDLE
    count = max(int(30 * scale), 2)
    figure = ber_figure("Fig. 8b: the prototype's frames, in samples", "SNR per bit (dB)")
    bit_snrs = np.arange(3.0, 9.0)
    rates = []
    for bit_snr in bit_snrs:
        b = 4 * from_db(bit_snr) / (10 * M * (on - off) ** 2)  # eq. (66) is a quadratic in γ
        snr = np.roots([1, -b * (on + off), -b]).max()
        direct = link.through([Taps.flat(np.sqrt(snr))])
        sent = rng.integers(0, 2, (count, PAYLOAD_BITS), np.uint8)
        stretches = []
        for bits in sent:
            switch = Switch(keying, keying.frame(bits), rng.uniform(0.2, 0.3), 0.04, PROTOTYPE.on_off)
            received = link.received(np.arange(0, cycle - 1e-3, 2e-3), direct, [(ratio * direct, switch)], rng)
            stretches.append(link.energies(received))
        found = Receiver(keying, M, clock_ppm=PROTOTYPE.clock_ppm).frames(np.concatenate(stretches))
        rates.append(np.mean([frame.bits != sent[int(frame.start * 2e-3 // cycle)] for frame in found]))
        theory = special.ndtr(-np.sqrt(from_db(bit_snr)))
        print(f"  {bit_snr} dB, γ {to_db(snr):.1f} dB: {len(found)}/{count} frames, {rates[-1]:.4f} for {theory:.4f}")
    figure.axes[0].plot(bit_snrs, special.ndtr(-np.sqrt(from_db(bit_snrs))), label="eq. (80)")
    figure.axes[0].plot(bit_snrs, rates, "o", label="frames found blind")
    return figure


def fading(scale: float, rng: np.random.Generator) -> Figure:
    figure = ber_figure("A tag's path that fades at 0.5 Hz: samples and the model")
    fine = np.linspace(5, 35, 31)
    for index, modulation in enumerate(MODULATIONS):
        options = {"modulation": modulation, "doppler": 0.5}
        run = an.ber_curve("lte-srs", [10, 20, 30], "waveform", int(8_000 * scale), index, **options)
        exact = LteSrs.parse(options).curve
        figure.axes[0].plot(fine, exact(fine), f"C{index}", label=modulation.upper())
        figure.axes[0].plot(run.snr_db, run.ber, f"C{index}o")
        print(f"  {modulation} at 10, 20, 30 dB: {run.ber.values.round(3)}; model {exact(run.snr_db.values).round(3)}")
    return figure


def four_tags(scale: float, rng: np.random.Generator) -> Figure:
    """Beyond the paper: equal tags with 80 ms symbols, in frames that start at random, alone and together."""
    phone = Phone(name="ue", frequency=782e6)
    station = BaseStation(name="bs")
    figure = ber_figure("Four tags on one phone's soundings", "switching frequency (Hz)")
    for index, (modulation, snr_db) in enumerate({"bpsk": 11.5, "fsk": 14.5}.items()):
        scheme = LteSrs(modulation=modulation, symbol_time="80 ms", bandwidth="1.4 MHz")  # fewer samples to make
        pair = RadioPair(phone, station, PROTOTYPE, Taps.flat(1), snr_db)
        frequencies = np.array(scheme.switch_frequencies(phone, station, []))
        errors = np.zeros((3, len(frequencies)))
        rounds = max(int(100 * scale), 1)
        for _ in range(rounds):
            tags = [
                TagSignal(bits, Taps.flat(RATIO), pair.direct, PROTOTYPE, f, rng.uniform(0, 0.2), rng.uniform(-30, 30))
                for f, bits in zip(frequencies, rng.integers(0, 2, (4, PAYLOAD_BITS), np.uint8), strict=True)
            ]
            alone = [scheme.exchange(pair, [tag], rng)[0] for tag in tags]
            forced = scheme.exchange(pair, [replace(tag, switch_frequency=frequencies[0]) for tag in tags], rng)
            read = np.array([alone, scheme.exchange(pair, tags, rng), forced])
            errors += np.mean(read != [tag.bits for tag in tags], axis=2) / rounds
        cascade = CascadedChannel(
            np.zeros(1), np.full((4, 1), RATIO + 0j), np.ones((4, 1), complex), np.zeros(4), np.zeros(4)
        )
        couplings = np.array([scheme.coupling(phone, f, frequencies).sum() - 1 for f in frequencies])
        predicted = scheme.performance(pair, cascade, couplings * from_db(scheme.performance(pair, cascade).snr_db)).ber
        print(f"  {modulation} at {frequencies} Hz")
        rows = zip(
            ("alone", "together", "on one frequency", "model, together"), (*errors, predicted), "osx_", strict=True
        )
        for label, ber, marker in rows:
            figure.axes[0].plot(frequencies, ber, f"C{index}{marker}", fillstyle="none", label=f"{modulation}, {label}")
            print(f"    {label}: {ber.round(4)}")
        print(f"    loss together: {np.round(2 * to_db(special.ndtri(errors[0]) / special.ndtri(errors[1])), 2)} dB")
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-o", "--output", type=Path, default=Path("out/liao"), metavar="DIR")
    parser.add_argument("--quick", action="store_true", help="send a twentieth of the bits")
    arguments = parser.parse_args()
    warnings.filterwarnings("ignore", "Cells of", an.InputWarning)  # the figures want the values at the cells' centres
    arguments.output.mkdir(parents=True, exist_ok=True)
    for seed, draw in enumerate((fig3, fig4, fig5, fig6, fig7, fig8, fading, four_tags)):
        print(draw.__name__, flush=True)
        figure = draw(0.05 if arguments.quick else 1.0, np.random.default_rng(seed))
        if draw is not fig4:
            figure.axes[0].legend(fontsize="small")
        figure.savefig(arguments.output / f"{draw.__name__}.png", dpi=150)


if __name__ == "__main__":
    main()
