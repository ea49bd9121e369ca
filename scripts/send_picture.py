"""Send a picture from a tag to a monostatic reader, in samples, and draw what arrives with each receiver."""

import argparse
import sys
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure
from PIL import Image

from ambient_net.arrays import Bits
from ambient_net.errors import InputError
from ambient_net.runtime.files import require_file
from ambient_net.runtime.writing import replacing
from ambient_net.schemes.monostatic import Monostatic
from ambient_net.schemes.monostatic.receiver import evm as error_vector_magnitude
from ambient_net.units import decibels, from_db

LARGEST = 160  # pixels on a side
RECEIVERS = {
    "LS, no slope": {"estimator": "ls", "phase_slope": False},
    "LS": {"estimator": "ls"},
    "LMMSE": {"estimator": "lmmse"},
}


def colour_wheel() -> Bits:
    """Rings on a wheel of colours."""
    place = np.add.outer(1j * np.linspace(-1, 1, 96), np.linspace(-4 / 3, 4 / 3, 128))
    colours = colormaps["hsv"](np.angle(place) / (2 * np.pi) % 1)[..., :3]
    return (255 * colours * np.where(np.abs(place) * 4 % 1 < 0.7, 1, 0.25)[..., None]).astype(np.uint8)


def read_picture(path: Path) -> Bits:
    """(rows, columns, 3) RGB bytes of the picture, shrunk to fit."""
    require_file(path, 50, "Use a smaller picture.")
    try:
        with Image.open(path) as image:
            image.thumbnail((LARGEST, LARGEST))
            return np.asarray(image.convert("RGB"))
    except (OSError, Image.DecompressionBombError):
        raise InputError("this is not a picture that can be read", "Save it as PNG or JPEG.", path) from None


def send(picture: Bits, scheme: Monostatic, snr: float, seed: int) -> tuple[Bits, float, float]:
    """The picture as received, its BER and its EVM. The same seed gives every receiver the same fades."""
    from ambient_net.schemes.monostatic import chain

    rng = np.random.default_rng(seed)
    parameters = scheme.parameters()
    bits = np.unpackbits(picture)
    frames = -(-len(bits) // parameters.frame.payload)
    cascaded = np.sqrt(snr) * chain.double_rician(frames, scheme.k_factor, rng)
    self_interference = np.sqrt(snr) / scheme.scatter_ratio
    estimator = parameters.channel_estimator(snr, scheme.k_factor)
    reception, _ = chain.send(parameters, bits, cascaded[:, None], self_interference, estimator, rng)
    decoded = reception.bits.ravel()[: len(bits)]
    evm = error_vector_magnitude(reception.equalised.ravel()[: len(bits)], parameters.levels[bits])
    return np.packbits(decoded).reshape(picture.shape), np.mean(decoded != bits), evm


def draw(picture: Bits, snr_db: float, options: dict[str, object], seed: int = 1) -> Figure:
    """The picture as sent and as each receiver decodes it, with a row for OOK and one for BPSK."""
    figure = Figure(figsize=(11, 5.2), layout="constrained")
    figure.suptitle(f"{picture.size * 8:,} bits at 500 kb/s and a mean SNR of {snr_db:g} dB")
    for row, modulation in zip(figure.subplots(2, 1 + len(RECEIVERS)), ("ook", "bpsk"), strict=True):
        row[0].set_title("Sent", fontsize="medium")
        row[0].imshow(picture)
        for axes, (name, receiver) in zip(row[1:], RECEIVERS.items(), strict=True):
            scheme = Monostatic.parse({"modulation": modulation} | options | receiver)
            received, ber, evm = send(picture, scheme, from_db(snr_db), seed)
            print(f"  {modulation.upper()}, {name}: BER {ber:.1e}, EVM {evm:.0%}")
            axes.set_title(f"{modulation.upper()}, {name}: BER {ber:.1e}", fontsize="medium")
            axes.imshow(received)
    for axes in figure.axes:
        axes.set_axis_off()
    return figure


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "picture", type=Path, nargs="?", help=f"shrunk to {LARGEST} pixels; default: a wheel of colours"
    )
    parser.add_argument("-o", "--output", type=Path, default=Path("out"), metavar="DIR")
    parser.add_argument("--snr", default="15 dB", help="mean SNR (default: %(default)s)")
    parser.add_argument("--k-factor", default="14 dB", help="Rician factor of each hop (default: %(default)s)")
    parser.add_argument("--phase-drift", default="120 deg", help="in a frame (default: %(default)s)")
    arguments = parser.parse_args()
    try:
        picture = read_picture(arguments.picture) if arguments.picture else colour_wheel()
        options = {"k_factor": arguments.k_factor, "phase_drift": arguments.phase_drift}
        figure = draw(picture, decibels(arguments.snr), options)
    except InputError as error:
        print(error, file=sys.stderr)
        return 2
    with replacing(arguments.output / "picture.png") as draft:
        figure.savefig(draft, dpi=150)
    print(f"Wrote {arguments.output / 'picture.png'}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
