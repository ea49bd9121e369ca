"""Redraws the figures of Qin et al., "Pushing the Throughput Limit of OFDM-based Wi-Fi Backscatter Communication".

It prints the numbers that docs/validation/qin.md quotes.
"""

import argparse
import math
import time
import tomllib
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike
from qin_information_loss import Observation, TapPoint, genetic, greedy, search_ber
from scipy import optimize

import ambient_net as an
from ambient_net.arrays import FloatArray
from ambient_net.phy.wifi_ofdm.modes import Mode
from ambient_net.schemes.wifi.ofdm import WifiOfdmDual, WifiOfdmSingle, chain
from ambient_net.schemes.wifi.ofdm.scheme import SampleLevelScheme
from ambient_net.units import from_db

SCENARIOS = Path(__file__).parents[2] / "scenarios" / "papers"
PAPER_MODE = Mode(6, ht=True)  # 64-QAM at rate 3/4
CLEAN_DB = 30.0  # about the most that the radios' own distortion leaves
FLOOR = 1e-6  # where a logarithmic axis shows a count of no errors


def panels(*titles: tuple[str, str], log: bool = True) -> tuple[Figure, list[Axes]]:
    """A row of BER plots, each given by its title and the label of its x axis."""
    figure = Figure(figsize=(4.6 * len(titles), 4), layout="constrained")
    row = list(figure.subplots(1, len(titles), squeeze=False)[0])
    for axes, (title, label) in zip(row, titles, strict=True):
        axes.set(title=title, xlabel=label, ylabel=f"BER (less than {FLOOR:g} drawn there)" if log else "BER")
        axes.set_yscale("log" if log else "linear")
        axes.grid(alpha=0.3)
    return figure, row


def draw(axes: Axes, x: Any, ber: ArrayLike, label: str, style: str = "o-", floor: float = FLOOR) -> None:
    axes.plot(x, np.maximum(ber, floor), style, label=label)
    print(f"  {label}: " + ", ".join(f"{at}: {value:.2g}" for at, value in zip(x, np.ravel(ber), strict=True)))


def measure(
    scheme: SampleLevelScheme, snr_db: float, bits: float, rng: np.random.Generator, restore: bool = True
) -> float:
    """The waveform's BER. Without `restore`, the receiver sums each symbol once, as the paper's does."""
    frame = scheme.frame_format()
    packets = math.ceil(bits / frame.bits)
    return chain.count_errors(frame, from_db(snr_db), packets, scheme.room, rng, restore) / (packets * frame.bits)


def fig4(scale: float, rng: np.random.Generator) -> Figure:
    titles = ("Fig. 4a: genetic search", "point"), ("Fig. 4b, c: 14 Mb/s", "MCS"), ("Fig. 4d: packet bits", "tag Mb/s")
    figure, (by_point, by_mcs, by_rate) = panels(*titles, log=False)
    packets = math.ceil(10 * scale)
    for width in (4, 14, 56):
        ber = [search_ber(point, genetic, PAPER_MODE, width, packets, rng) for point in TapPoint]
        draw(by_point, [str(point.value) for point in TapPoint], ber, f"{width / 4:g} Mb/s")
    for point in (TapPoint.CODED_BITS, TapPoint.PACKET_BITS):
        ber = [search_ber(point, genetic, Mode(mcs, True), 56, math.ceil(3 * scale), rng) for mcs in (0, 1, 3, 6)]
        draw(by_mcs, ["0", "1", "3", "6"], ber, point.name.lower().replace("_", " "))
    for search in (greedy, genetic):
        for noise, name in ((0.0, "no noise"), (from_db(-CLEAN_DB), f"{CLEAN_DB:g} dB")):
            ber = [
                search_ber(TapPoint.PACKET_BITS, search, PAPER_MODE, n, packets, rng, noise=noise) for n in (2, 4, 8)
            ]
            draw(by_rate, [0.5, 1, 2], ber, f"{search.__name__}, {name}")
    return figure


def fig5(scale: float, rng: np.random.Generator) -> Figure:
    figure, (axes,) = panels(("Fig. 5: greedy search", "tag Mb/s"))
    widths = np.array([2, 4, 8, 14])
    for point in TapPoint:
        seconds = []
        for width in widths:
            sent = rng.integers(0, 2, (3, width), np.uint8)
            distance = Observation.random(PAPER_MODE, 3, point, rng).distance(sent, 0.0, rng)
            start = time.process_time()
            greedy(distance, (3, int(width)), rng)
            seconds.append((time.process_time() - start) / (3 * width))
        draw(axes, (widths / 4).tolist(), seconds, f"point {point.value}")
    axes.set_ylabel("processor seconds a tag bit")
    return figure


def fig12(scale: float, rng: np.random.Generator) -> Figure:
    label = "tag symbol (µs)"
    figure, row = panels(("Fig. 12b: two radios, QPSK", label), ("Fig. 12c: one radio, BPSK", label))
    cases = (WifiOfdmDual, [0.05, 0.1, 0.2, 0.4, 0.8, 3.2]), (WifiOfdmSingle, [0.05, 0.1, 0.2, 0.4, 0.8])
    for axes, (kind, times) in zip(row, cases, strict=True):
        schemes = [kind(symbol_time=microseconds * 1e-6) for microseconds in times]
        sizes = [
            scale * (500 if time == 0.2 else 30) * s.frame_format().bits for time, s in zip(times, schemes, strict=True)
        ]
        print(f"  bits: {[round(size) for size in sizes]}")
        for restore, name in ((False, "read once"), (True, "restored")):
            ber = [measure(scheme, CLEAN_DB, size, rng, restore) for scheme, size in zip(schemes, sizes, strict=True)]
            draw(axes, [str(time) for time in times], ber, name)
    return figure


def fig13(scale: float, rng: np.random.Generator) -> Figure:
    figure, (axes,) = panels(("Fig. 13: the packet's modulation", "MCS"))
    for kind, bits in ((WifiOfdmDual, 2e5), (WifiOfdmSingle, 4e4)):
        for snr_db, size in ((8.0, bits / 4), (CLEAN_DB, bits)):
            ber = [measure(kind(mcs=mcs), snr_db, size * scale, rng) for mcs in range(8)]
            draw(axes, range(8), ber, f"{kind.name}, {snr_db:g} dB")
    return figure


def at_origin(name: str, source_x: float | None = None, **options: Any) -> tuple[FloatArray, FloatArray]:
    """The links of a scenario, given further options, with their BER and SNR at the tag's place.

    `source_x` moves the first source.
    """
    table = tomllib.loads((SCENARIOS / name).read_text(encoding="utf-8"))
    table["links"] = [link | options for link in table["links"]]
    table["coverage"]["area"] = [[0, 0], [0.05, 0.05]]
    if source_x is not None:
        table["radios"][0]["position"][0] = source_x
    spot = an.coverage(an.load(table)).sel(x=0, y=0)
    return spot.ber.values, spot.snr_db.values


def reach(target: float) -> float:
    """The greatest distance in metres from source to tag at which the BER meets the target."""

    def excess(distance: float) -> float:
        return math.log(at_origin("qin_fig14_source_distance.toml", -distance)[0][0] / target)

    return float(optimize.brentq(excess, 0.1, 20, xtol=0.005))


def distances(scale: float, rng: np.random.Generator) -> Figure:
    figure, (by_source, by_receiver) = panels(("Fig. 14", "source to tag (m)"), ("Fig. 15", "tag to receiver (m)"))
    variants: dict[str, dict[str, Any]] = {
        "10 Mb/s": {},
        "5 Mb/s": {"symbol_time": "0.4 us"},
        "10 Mb/s, 5 dB less leakage": {"leakage": "-58.6 dB"},
        "10 Mb/s, no leakage": {"leakage": "-200 dB"},
    }
    for label, options in variants.items():
        ber, snr_db = at_origin("qin_fig14_source_distance.toml", **options)
        draw(by_source, [0.1, 0.5, 1, 2], ber, label)
        print(f"    SNR {snr_db.round(1)} dB")
    for target in (1e-4, 1e-2):
        print(f"  10 Mb/s meets {target:g} up to {reach(target):.2f} m from the source")
    by_source.plot([0.5, 1], [1e-4, 1e-2], "kx", label="paper, 10 Mb/s")
    by_source.set_ylim(top=10)
    ber, snr_db = at_origin("qin_fig15_receiver_distance.toml")
    for label, row in zip(("two radios", "one radio"), ber.reshape(2, -1), strict=True):
        draw(by_receiver, [1, 4, 7], row, label, floor=0)
    by_receiver.set_ylabel("BER")
    print(f"    SNR {snr_db[:3].round(1)} dB")
    return figure


def multipath(scale: float, rng: np.random.Generator) -> Figure:
    figure, row = panels(
        *((f"Fig. 15: {name}, 12 dB", "spread of the echoes (ns)") for name in ("two radios", "one radio"))
    )
    spreads = [0, 15, 50, 100]
    for axes, kind in zip(row, (WifiOfdmDual, WifiOfdmSingle), strict=True):
        schemes = [kind(modulation="bpsk", symbol_time=0.4e-6, delay_spread=ns * 1e-9, k_factor=0) for ns in spreads]
        draw(axes, spreads, [measure(s, 12, scale * 200 * s.frame_format().bits, rng) for s in schemes], "samples", "o")
        draw(axes, spreads, [scheme.curve(np.array(12.0)) for scheme in schemes], "model", "-")
    return figure


def delay(scale: float, rng: np.random.Generator) -> Figure:
    figure, (axes,) = panels(("Section 3.3.2: the detector's delay", "delay (µs)"))
    delays = [0, 0.47, 1.14, 1.9, 2.4, 2.5, 2.6, 3.2, 3.6]
    for index, kind in enumerate((WifiOfdmDual, WifiOfdmSingle)):
        schemes = [kind(delay=microseconds * 1e-6) for microseconds in delays]
        ber = [measure(scheme, CLEAN_DB, scale * 50 * scheme.frame_format().bits, rng) for scheme in schemes]
        draw(axes, delays, ber, f"{kind.name}, samples", f"C{index}o")
        draw(axes, delays, [scheme.curve(np.array(CLEAN_DB)) for scheme in schemes], "model", f"C{index}-")
    return figure


def main() -> None:
    figures = {plot.__name__: plot for plot in (fig4, fig5, fig12, fig13, distances, multipath, delay)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-o", "--output", type=Path, default=Path("out/qin"), metavar="DIR")
    parser.add_argument("--quick", action="store_true", help="send a twentieth of the bits")
    parser.add_argument("--only", nargs="+", choices=figures, default=figures, help="draw just these")
    arguments = parser.parse_args()
    warnings.filterwarnings("ignore", "Cells of", an.InputWarning)  # the figures want the values at the cells' centres
    arguments.output.mkdir(parents=True, exist_ok=True)
    for name in arguments.only:
        print(name, flush=True)
        figure = figures[name](0.05 if arguments.quick else 1.0, np.random.default_rng(list(figures).index(name)))
        for axes in figure.axes:
            axes.legend(fontsize="small")
        figure.savefig(arguments.output / f"{name}.png", dpi=150)


if __name__ == "__main__":
    main()
