"""Remake the pictures of docs/gallery.md. Each is a figure that a command writes for an example, made smaller."""

import argparse
import io
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

from PIL import Image

ROOT = Path(__file__).resolve().parents[2]
LARGEST_SIZE = (900, 800)  # pixels
MOST_BYTES = 60_000


class Picture(NamedTuple):
    scenario: str
    command: str
    figure: str

    @property
    def name(self) -> str:
        return Path(self.scenario).stem


PICTURES = (
    Picture("office.toml", "coverage", "sensors_reliability.png"),
    Picture("office_wifi.toml", "coverage", "best_link.png"),
    Picture("smart_building.toml", "simulate", "timeline.png"),
    Picture("city_block.toml", "check", "site.png"),
    Picture("city_lte.toml", "coverage", "srs_reads_per_hour.png"),
    Picture("fm_street.toml", "coverage", "sensors_reliability.png"),
    Picture("lte_uplink_downlink.toml", "coverage", "close_up_phone_uplink.png"),
    Picture("tags_around_phone.toml", "plan", "plan.png"),
    Picture("warehouse_reader.toml", "coverage", "cameras_reliability.png"),
    Picture("warehouse_inventory.toml", "plan", "plan.png"),
    Picture("pallet_store.toml", "plan", "plan.png"),
    Picture("dock_door.toml", "check", "site.png"),
    Picture("factory_inventory.toml", "check", "site.png"),
    Picture("papers/liao_fig4a_782mhz.toml", "coverage", "srs_ber.png"),
)


def figure_of(picture: Picture, runs: Path) -> Path:
    """The full-size figure. Its command is run unless an earlier run has left it."""
    folder = runs / picture.name
    if not (folder / picture.figure).exists():
        arguments = [picture.command, ROOT / "scenarios" / picture.scenario, "-o", folder]
        subprocess.run([sys.executable, "-m", "ambient_net", *arguments], check=True)
    return folder / picture.figure


def shrunk(figure: Path) -> bytes:
    """The figure as WebP, at the best quality that fits in `MOST_BYTES`."""
    image = Image.open(figure).convert("RGB")
    image.thumbnail(LARGEST_SIZE, Image.Resampling.LANCZOS)
    for quality in range(85, 0, -5):
        encoded = io.BytesIO()
        image.save(encoded, "WEBP", quality=quality, method=6)
        if encoded.tell() <= MOST_BYTES:
            return encoded.getvalue()
    raise SystemExit(f"{figure} does not fit in {MOST_BYTES} bytes at any quality.")


def main() -> None:
    pictures = {picture.name: picture for picture in PICTURES}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("examples", nargs="*", help=f"default: all of {', '.join(pictures)}")
    parser.add_argument(
        "--runs",
        type=Path,
        default=ROOT / "out" / "gallery",
        help="results are kept here, and used again until deleted",
    )
    arguments = parser.parse_args()
    if unknown := set(arguments.examples) - set(pictures):
        parser.error(f"there is no picture of {', '.join(sorted(unknown))}")
    for name in arguments.examples or pictures:
        target = ROOT / "docs" / "gallery" / f"{name}.webp"
        target.write_bytes(shrunk(figure_of(pictures[name], arguments.runs)))
        print(f"{target.relative_to(ROOT)}: {target.stat().st_size / 1000:.0f} kB")


if __name__ == "__main__":
    main()
