"""Redraws the figures of Yuan and Gong, "SubScatter: Sub-symbol WiFi Backscatter for High Throughput".

It prints the numbers that docs/validation/yuan.md quotes, and those of the 802.11b receiver in docs/waveforms.md.
"""

import argparse
import tomllib
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import ambient_net as an
from ambient_net.arrays import BoolArray, FloatArray
from ambient_net.channel.fading import exponential_taps
from ambient_net.channel.samples import clock_offset, complex_noise, frequency_offset
from ambient_net.channel.taps import Taps
from ambient_net.devices.radios.wifi import WifiRadio
from ambient_net.devices.tag import TagHardware
from ambient_net.mapping.probe import Probe
from ambient_net.phy.wifi_dsss.receiver import SAMPLE_RATE, find_packets
from ambient_net.phy.wifi_dsss.transmitter import LONGEST_RAMP, transmit
from ambient_net.phy.wifi_frame import RATES, append_fcs
from ambient_net.schemes import CascadedChannel, RadioPair, Scheme, TagSignal
from ambient_net.schemes.wifi import envelope
from ambient_net.schemes.wifi.cck import WifiCck
from ambient_net.schemes.wifi.codeword import WifiCodeword
from ambient_net.schemes.wifi.packet import WifiPacket
from ambient_net.units import THERMAL_NOISE, from_db, from_dbm

SCENARIOS = Path(__file__).parents[2] / "scenarios" / "papers"
SOURCE = WifiRadio(name="tx", frequency=2412e6)
PACKET_BITS = 2048
CODES = ("none", "hamming-31-26", "hamming-15-11", "hamming-7-4")
BASELINES = {name: WifiCodeword(variant=name) for name in ("hitchhike", "syncscatter", "ofdm")}
Random = np.random.Generator


def panels(*labels: tuple[str, str, str]) -> list[Axes]:
    """One panel for each (title, x, y). Error rates get a logarithmic axis."""
    figure = Figure(figsize=(5.6 * len(labels), 4.3), layout="constrained")
    for index, (title, x, y) in enumerate(labels, 1):
        axes = figure.add_subplot(1, len(labels), index, title=title, xlabel=x, ylabel=y)
        axes.grid(alpha=0.3)
        if y in ("BER", "PER"):
            axes.set_yscale("log", nonpositive="mask")
            axes.set_ylim(1e-4, 1)
    return figure.axes


def phase_errors(scheme: WifiCck, phases: list[int], eb_n0_db: float, packets: float, rng: Random) -> BoolArray:
    """(symbols, 4, 2) wrong bits, when the tag modulates only those of φ1 to φ4."""
    bits = rng.integers(0, 2, (max(int(packets), 1) * PACKET_BITS // 8, 4, 2), np.uint8)
    bits[:, [phase not in phases for phase in (1, 2, 3, 4)]] = 0
    return scheme.send(bits.ravel(), eb_n0_db, rng).reshape(bits.shape) != bits


def phase_ber(scheme: WifiCck, phases: list[int], eb_n0_db: float, packets: float, rng: Random) -> float:
    """The BER of the bits that those phases carry."""
    return phase_errors(scheme, phases, eb_n0_db, packets, rng)[:, np.subtract(phases, 1)].mean()


def fig5(scale: float, rng: Random) -> list[Axes]:
    cases = {"φ1 alone": [1], "all four phases": [1, 2, 3, 4]}
    points = np.array([0, 4, 8, 12, 15, 20, 30])
    figure = panels(*((f"Fig. 5: {name}", "Eb/N0 (dB)", "BER") for name in cases))
    for axes, (name, phases) in zip(figure, cases.items(), strict=True):
        for steps in (0, 2, 3, 4, 5, 6, 8, 10, 12):
            scheme = WifiCck(sync="ideal", timing_error=steps / 88e6)
            ber = np.array([phase_ber(scheme, phases, point, 20 * scale, rng) for point in points])
            axes.plot(points, ber, "o-", label=f"{steps}/88 µs late")
            print(f"  {name}, {steps}/88 µs, at {points} dB: {ber.round(4)}")
    return figure


def fig6(scale: float, rng: Random) -> list[Axes]:
    [axes] = panels(("Fig. 6b: a packet that starts at 10 µs", "Start of the window (µs)", "Hamming distance"))
    for margin_db in (0, 20):
        voltage = envelope.noisy_envelope(Taps.flat(1), LONGEST_RAMP / 2, from_db(margin_db), rng)
        distances = envelope.hamming_distances(envelope.comparator(voltage))
        axes.plot(np.arange(len(distances)) / 55, distances, linewidth=0.7, label=f"{margin_db} dB over sensitivity")
        print(f"  margin {margin_db} dB: least {distances.min():.0f} at {distances.argmin() / 55:.3f} µs")
    return [axes]


def fig7(scale: float, rng: Random) -> list[Axes]:
    [axes] = panels(("Fig. 7a: BER against timing error, at 20 dB", "Uncompensated delay (1/110 µs)", "BER"))
    steps = np.r_[-16:-6:2, -6:7, 8:17:2]
    for phases in [1], [1, 4], [1, 2, 3, 4]:
        ber = np.array([phase_ber(WifiCck(timing_error=step / 110e6), phases, 20, 16 * scale, rng) for step in steps])
        axes.plot(steps, ber, "o-", label=", ".join(f"φ{phase}" for phase in phases))
        print(f"  phases {phases}: under 1 % from {steps[ber < 0.01].min()} to {steps[ber < 0.01].max()}/110 µs")
    fine = np.linspace(-16, 16, 65)
    axes.plot(fine, [WifiCck(timing_error=step / 110e6).curve(np.array(20.0)) for step in fine], "k:", label="model")
    return [axes]


def fig9(scale: float, rng: Random) -> list[Axes]:
    [axes] = panels(("Fig. 9a: one phase modulated, at 5.5 dB", "Phase that is read", "Wrong in (%)"))
    for phase in (1, 2, 3, 4):
        wrong = 100 * phase_errors(WifiCck(), [phase], 5.5, 60 * scale, rng).any(axis=2).mean(axis=0)
        axes.bar(np.arange(1, 5) + 0.2 * phase - 0.5, wrong, 0.2, label=f"φ{phase} modulated")
        print(f"  φ{phase} modulated at 5.5 dB: φ1 to φ4 are wrong in {wrong.round(2)} %")
    axes.set_xticks([1, 2, 3, 4], ["φ1", "φ2", "φ3", "φ4"])
    print(f"  all four at 20 dB: BER {phase_ber(WifiCck(), [1, 2, 3, 4], 20, 200 * scale, rng):.1e}")
    return [axes]


def fig10(scale: float, rng: Random) -> list[Axes]:
    [axes] = panels(("Fig. 10: tag 0.2 m from the source", "Distance to the receiver (m)", "Eb/N0 (dB)"))
    spot = np.array([0, 0, 1.0])
    for kind in ("los", "nlos"):
        scenario = an.load(SCENARIOS / f"yuan_fig10_{kind}.toml")
        probes = [Probe.at(scenario, link, spot) for link in scenario.links.values()]
        distances = [probe.cascade.pair.receiver.point[0] for probe in probes]
        axes.plot(distances, [probe.layers["snr_db"] for probe in probes], "o", label=f"hallway, {kind.upper()}")
        for probe in probes:
            layers = ", ".join(f"{key} {probe.layers[key]:.3g}" for key in ("snr_db", "ber"))
            errors = probe.waveform(int(100_000 * scale), rng)["errors"]
            print(f"  {kind} {probe.link.name}: {layers}; {errors} errors in the waveform")
    table = tomllib.loads((SCENARIOS / "yuan_fig10_los.toml").read_text(encoding="utf-8"))
    distances = np.geomspace(1, 1000, 121)
    layers = []
    for distance in distances:
        radios = [table["radios"][0], table["radios"][1] | {"position": [distance, 0, 1]}]
        scenario = an.load({"format": 1, "radios": radios, "links": table["links"][:1]})
        layers.append(Probe.at(scenario, scenario.links["2m"], spot).layers)
    snr_db, ber = (np.array([layer[key] for layer in layers]) for key in ("snr_db", "ber"))
    axes.semilogx(distances, snr_db, label="free space")
    for target in (0.01, 0.1):
        reach = np.interp(np.log(target), np.log(ber[ber > 1e-6]), distances[ber > 1e-6])
        print(f"  free space: BER {target} at {reach:.0f} m, Eb/N0 {np.interp(reach, distances, snr_db):.1f} dB")
    axes.axhline(np.interp(reach, distances, snr_db), color="black", linestyle=":", label="BER 10 %")
    axes.axvline(20, color="gray", linestyle="--", label="published range")
    print(f"  free space at 20 m: Eb/N0 {np.interp(20, distances, snr_db):.1f} dB")
    return [axes]


def fig11(scale: float, rng: Random) -> list[Axes]:
    ber_axes, cdf = panels(
        ("Fig. 11a", "Eb/N0 (dB)", "BER"), ("Fig. 11b", "Timing error (1/88 µs)", "Share of packets")
    )
    points = np.array([0, 2, 4, 6, 8, 20])
    for index, method in enumerate(("hamming", "rising-edge")):
        scheme = WifiCck(sync=method)
        ber = np.array([np.divide(*scheme.trial(point, int(150_000 * scale), rng)) for point in points])
        ber_axes.plot(points, ber, f"C{index}o", label=method)
        ber_axes.plot(np.arange(0, 20.1, 0.5), scheme.curve(np.arange(0, 20.1, 0.5)), f"C{index}-")
        print(f"  {method} at {points} dB: {ber.round(4)}")
        for margin_db, style in (30, "-"), (0, ":"):
            errors = [
                envelope.draw_timing_offset(method, Taps.flat(1), from_db(margin_db), rng)
                for _ in range(int(1000 * scale))
            ]
            errors = np.abs(errors) * 88e6
            cdf.ecdf(errors, color=f"C{index}", linestyle=style, label=f"{method}, margin {margin_db} dB")
            shares = f"{np.mean(errors >= 5):.1%} beyond 5/88 µs and {np.mean(errors >= 10):.1%} beyond 10/88 µs"
            print(f"    margin {margin_db} dB: at most {errors.max() / 88e-3:.0f} ns; {shares}")
    cdf.set(xscale="log", xlim=(0.1, 200))
    return [ber_axes, cdf]


def fig12(scale: float, rng: Random) -> list[Axes]:
    [axes] = panels(("Fig. 12a: 1500-byte packets", "", "Mb/s"))
    schemes = {"packet": WifiPacket(), **BASELINES, "subscatter": WifiCck()}
    rates = np.array([(scheme.bit_rate(SOURCE), scheme.throughput(SOURCE, 1.0)) for scheme in schemes.values()]) / 1e6
    for offset, column, label in zip((-0.2, 0.2), rates.T, ("within the PSDU", "with preambles and gaps"), strict=True):
        axes.bar_label(axes.bar(np.arange(5) + offset, column, 0.4, label=label), fmt="{:.3f}", fontsize="xx-small")
        print(f"  {label}:", ", ".join(f"{name} {rate:.4g}" for name, rate in zip(schemes, column, strict=True)))
    axes.set_xticks(range(5), schemes)
    return [axes]


def fig13(scale: float, rng: Random) -> list[Axes]:
    [axes] = panels(("Fig. 13a: 276-byte packets", "Eb/N0 (dB)", "PER"))
    points = np.array([4, 5, 6, 7, 8])
    packets = int(100 * scale)
    for code in CODES:
        scheme = WifiCck(code=code)
        bits = rng.integers(0, 2, (packets, scheme.frame_format(scheme.curve_packet_bytes()).capacity), np.uint8)
        per = [np.any(scheme.send(bits.ravel(), p, rng).reshape(bits.shape) != bits, axis=1).mean() for p in points]
        axes.plot(points, per, "o-", label=code)
        print(f"  {code}: {scheme.bit_rate(SOURCE) / 1e6:.2f} Mb/s; PER at {points} dB: {np.round(per, 2)}")
    axes.set_ylim(0.005, 1.1)
    return [axes]


def gap_db(grid_db: FloatArray, model: FloatArray, at_db: float, ber: float) -> float:
    """How much more SNR the waveform needed for that BER than the model does."""
    return at_db - np.interp(-np.log(max(ber, 1e-9)), -np.log(model), grid_db)


def models(scale: float, rng: Random) -> list[Axes]:
    [axes] = panels(("Link models (lines) and waveforms", "The scheme's own SNR (dB)", "BER"))
    cases: dict[str, tuple[Scheme, int]] = {
        "wifi-cck": (WifiCck(), 400_000),
        "wifi-cck, (7,4)": (WifiCck(code="hamming-7-4"), 200_000),
        "wifi-cck, 2/88 µs late": (WifiCck(timing_error=2 / 88e6), 400_000),
        "hitchhike": (BASELINES["hitchhike"], 200_000),
        "syncscatter": (BASELINES["syncscatter"], 400_000),
        "ofdm": (BASELINES["ofdm"], 150_000),
        "wifi-packet": (WifiPacket(), 200_000),
    }
    grid = np.arange(-12, 20, 0.05)
    for index, (name, (scheme, bits)) in enumerate(cases.items()):
        model = scheme.curve(grid)
        points = [grid[np.argmax(model < target)] for target in (1e-1, 1e-2, 1e-3)]
        counts = [int(bits * scale * share) for share in (0.08, 0.25, 1)]
        ber = [np.divide(*scheme.trial(point, count, rng)) for point, count in zip(points, counts, strict=True)]
        axes.plot(grid, model, f"C{index}", label=name)
        axes.plot(points, ber, f"C{index}o")
        gaps = [gap_db(grid, model, point, value) for point, value in zip(points, ber, strict=True)]
        print(
            f"  {name}: BER 1e-1, 1e-2, 1e-3 at {np.round(points, 1)} dB; the waveform needs {np.round(gaps, 1)} more"
        )
    return [axes]


def echoes(scale: float, rng: Random) -> list[Axes]:
    """Random channels on one hop, each at the level where the model's BER is 1e-2."""
    [axes] = panels(("wifi-cck in echoes", "What the waveform needs over the model (dB)", "Share of channels"))
    source = SOURCE.model_copy(update={"packet_bytes": 532})
    offsets = 17.5e6 * (np.arange(16) - 7.5) / 16
    radios = RadioPair(source, source, TagHardware(), Taps.flat(0))
    scheme = WifiCck()
    grid = np.arange(-115, -70, 0.1)
    for hop, spread, k_factor in ("from", 50, 0), ("from", 150, 0), ("to", 20, 4), ("to", 50, 4), ("to", 50, 0):
        gaps = []
        lost = []
        for _ in range(max(int(40 * scale), 3)):
            pair = exponential_taps(spread * 1e-9, rng, k_factor=k_factor), Taps.flat(1)
            to_tag, from_tag = pair if hop == "to" else pair[::-1]
            gains = np.outer(grid * 0 + 1, to_tag.response(offsets))
            levels = np.outer(from_db(grid / 2), from_tag.response(offsets + 30e6))
            model = scheme.performance(radios, CascadedChannel(offsets, gains, levels, grid * 0, grid * 0)).ber
            step = np.argmax(model < 0.01) or -1
            tag = TagSignal(
                rng.integers(0, 2, 24_576, np.uint8), to_tag, from_tag.scaled(from_db(grid[step] / 2)), radios.tag
            )
            ber = np.mean(scheme.exchange(radios, [tag], rng)[0] != tag.bits)
            if step < 0:
                lost.append(ber > 0.01)
            else:
                gaps.append(gap_db(grid, model, grid[step], ber))
        label = f"{hop} the tag, {spread} ns, K = {k_factor}"
        axes.ecdf(gaps or [0], label=label)
        within = f"{np.sum(np.abs(gaps) <= 1)} of {len(gaps)} within 1 dB, median {np.median(gaps or [0]):+.1f} dB"
        print(f"  {label}: {within}; the model gives up on {len(lost)}, of which the waveform fails on {sum(lost)}")
    axes.set_xlim(-3, 5)
    return [axes]


def sensitivity(scale: float, rng: Random) -> list[Axes]:
    [axes] = panels(("802.11b: 1024 bytes, noise figure 10 dB, ±40 ppm, DC", "Level (dBm)", "PER"))
    noise = THERMAL_NOISE * SAMPLE_RATE * from_db(10.0)
    for rate, lowest in zip(RATES["802.11b"], (-97, -93, -91, -87), strict=True):
        psdu = append_fcs(rng.bytes(1020))
        levels = lowest + np.arange(4)
        sent = np.pad(transmit(psdu, rate), 300)
        both = [frequency_offset(clock_offset(sent, ppm), ppm * 2484, SAMPLE_RATE) + 1 for ppm in (-40, 40)]

        def lost(samples: np.ndarray, level: float) -> bool:
            received = samples * from_dbm(level) ** 0.5 + complex_noise(len(samples), noise, rng)
            return not any(packet.fcs_ok for packet in find_packets(received, until=4000))

        per = [np.mean([lost(samples, level) for samples in both * max(int(25 * scale), 1)]) for level in levels]
        axes.plot(levels, per, "o-", label=f"{rate / 1e6:g} Mb/s")
        print(f"  {rate / 1e6:g} Mb/s at {levels} dBm: PER {np.round(per, 2)}")
    axes.set_ylim(0.01, 1.1)
    return [axes]


def main() -> None:
    figures = {f.__name__: f for f in (fig5, fig6, fig7, fig9, fig10, fig11, fig12, fig13, models, echoes, sensitivity)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-o", "--output", type=Path, default=Path("out/yuan"), metavar="DIR")
    parser.add_argument("--quick", action="store_true", help="send a twentieth of the bits")
    parser.add_argument("--only", nargs="+", choices=figures, default=figures, metavar="FIGURE", help="such as fig5")
    arguments = parser.parse_args()
    arguments.output.mkdir(parents=True, exist_ok=True)
    for name in arguments.only:
        print(name, flush=True)
        drawn = figures[name](0.05 if arguments.quick else 1.0, np.random.default_rng(list(figures).index(name)))
        for axes in drawn:
            axes.legend(fontsize="small")
        drawn[0].figure.savefig(arguments.output / f"{name}.png", dpi=150)


if __name__ == "__main__":
    main()
