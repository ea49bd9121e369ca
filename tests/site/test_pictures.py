"""Floor plans as pictures: reading them, and the walls that are suggested in them."""

import io
import struct
import sys
import zlib

import numpy as np
import pytest
import shapely
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.patches import Arc, PathPatch, Rectangle
from matplotlib.path import Path
from matplotlib.transforms import Affine2D
from PIL import Image
from scipy import ndimage

from ambient_net.errors import InputError
from ambient_net.site import limits
from ambient_net.site.pictures import Picture, read_picture, suggest_walls
from ambient_net.site.pictures.decoding import decode

WIDTH, HEIGHT = 24, 18  # of the sheet, in metres
OUTER = shapely.LineString([(3, 3), (21, 3), (21, 10), (17, 14), (3, 14), (3, 3)])
PARTITIONS = shapely.MultiLineString(
    [
        [(3, 8), (6, 8)],
        [(7, 8), (12, 8)],
        [(13, 8), (21, 8)],
        [(9, 3), (9, 8)],
        [(14, 3), (16, 8)],
        [(11, 10), (11, 14)],
    ]
)
TRUTH = OUTER.union(PARTITIONS)


def drawing(style, skew=0):
    """A plan with a slanted wall, doors, a desk, stairs, lettering and dimension lines. Its y runs down."""
    figure = Figure(figsize=(WIDTH / 2.54, HEIGHT / 2.54))  # at 1:100
    ax = figure.add_axes((0, 0, 1, 1), xlim=(0, WIDTH), ylim=(HEIGHT, 0))
    ax.axis("off")
    place = {"transform": Affine2D().rotate_deg_around(WIDTH / 2, HEIGHT / 2, skew) + ax.transData}
    pen = {"color": "black", "linewidth": 0.6, **place}
    if style == "single":
        for line in shapely.get_parts(TRUTH):
            ax.plot(*line.xy, **pen)
    else:
        body = OUTER.buffer(0.18, join_style="mitre") | PARTITIONS.buffer(0.08, cap_style="flat")
        rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(body)))
        path = Path.make_compound_path(*(Path(ring.coords, closed=True) for ring in rings))
        fill = {"solid": {"linewidth": 0}, "outlined": {"fill": False}, "hatched": {"fill": False, "hatch": "////"}}
        ax.add_patch(PathPatch(path, **pen | fill[style]))
        for x in (6, 12):
            ax.add_patch(Arc((x, 8), 2, 2, theta1=0, theta2=90, **pen))
            ax.plot([x, x], [8, 9], **pen)
        for y in np.arange(10.5, 13.2, 0.28):
            ax.add_patch(Rectangle((4, y), 1.2, 0.28, fill=False, **pen))
        ax.plot([3, 3, 3, 21, 21, 21], [2.6, 1.6, 1.8, 1.8, 1.6, 2.6], **pen)
    ax.add_patch(Rectangle((17, 4.5), 1.8, 0.8, fill=False, **pen))
    ax.text(12, 1.6, "18.00", size=9, **place)
    ax.text(4, 6, "MEETING HALL", size=13, weight="bold", **place)
    ax.text(13, 12, "Lift lobby", size=16, **place)
    ax.text(3, 17.2, "LEVEL THREE", size=60, weight="bold", **place)
    return figure


def rendered(style, metres_per_pixel, skew=0):
    figure = drawing(style, skew)
    figure.set_dpi(2.54 / metres_per_pixel)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.array(canvas.buffer_rgba())[..., :3]


def scanned(pixels, rng):
    """Blurred, grainy and speckled, on grey paper that darkens towards one side."""
    grey = ndimage.gaussian_filter(pixels.mean(axis=2), 0.7) * 0.75 + 40
    grey = grey * np.linspace(1, 0.7, grey.shape[1]) + rng.normal(0, 10, grey.shape)
    grey[rng.random(grey.shape) < 0.001] = 30
    return np.repeat(grey.clip(0, 255).astype(np.uint8)[..., None], 3, axis=2)


def lines_of(walls, metres_per_pixel):
    return shapely.multilinestrings(np.array([(wall.start, wall.end) for wall in walls]) * metres_per_pixel)


def share_near(lines, others, distance):
    return lines.intersection(others.buffer(distance)).length / lines.length


@pytest.mark.parametrize(
    ("style", "metres_per_pixel", "skew"),
    [
        ("solid", 0.05, 0),
        ("solid", 0.02, 2),
        ("outlined", 0.03, 0),
        ("outlined", 0.02, -3),
        ("hatched", 0.02, 0),
        ("single", 0.04, 0),
    ],
)
def test_walls_are_found_and_nothing_else(style, metres_per_pixel, skew, rng):
    pixels = rendered(style, metres_per_pixel, skew)
    walls = suggest_walls(Picture(scanned(pixels, rng) if skew else pixels), metres_per_pixel)
    found = lines_of(walls, metres_per_pixel)
    truth = shapely.affinity.rotate(TRUTH, skew, (WIDTH / 2, HEIGHT / 2))
    assert share_near(truth, found, 0.1) > 0.95
    assert share_near(found, truth, 0.1) > 0.95
    assert len(walls) <= 13  # 11 were drawn


def test_walls_have_their_thickness_and_close_the_rooms():
    walls = suggest_walls(Picture(rendered("solid", 0.025)), 0.025)
    assert walls[0].thickness == pytest.approx(0.36, abs=0.03)
    assert walls[-1].thickness == pytest.approx(0.16, abs=0.03)
    assert len(lines_of(walls, 0.025).buffer(0.01).interiors) == 2  # the room with no door, and all the others


def test_a_blueprint_gives_the_same_walls():
    pixels = rendered("solid", 0.05)
    found = lines_of(suggest_walls(Picture(255 - pixels), 0.05), 0.05)
    assert share_near(TRUTH, found, 0.1) > 0.95


@pytest.mark.parametrize(("storey", "metres_per_pixel"), [("L1", 0.05568), ("L2", 0.05545)])
def test_the_hotel_against_its_authors_tracing(data, storey, metres_per_pixel):
    walls = suggest_walls(read_picture(data / f"plans/hotel_{storey}.png"), metres_per_pixel)
    found = lines_of(walls, metres_per_pixel)
    traced = np.loadtxt(data / f"plans/hotel_{storey}_walls.csv", delimiter=",", skiprows=1)
    traced = shapely.multilinestrings(traced.reshape(-1, 2, 2) * metres_per_pixel)
    assert share_near(traced, found, 0.5) > 0.8
    assert share_near(found, traced, 0.5) > 0.8
    title_and_compass = shapely.box(*np.array([420, 90, 620, 380]) * metres_per_pixel)
    assert not found.intersects(title_and_compass)


@pytest.mark.parametrize("metres_per_pixel", [1e-9, 0.05, 1e6])
@pytest.mark.parametrize("shape", [(1, 1), (3, 200), (60, 80)])
def test_a_picture_of_nothing_has_no_walls_and_noise_does_no_harm(shape, metres_per_pixel, rng):
    for level in (0, 255):
        assert suggest_walls(Picture(np.full((*shape, 3), level, np.uint8)), metres_per_pixel) == []
    walls = suggest_walls(Picture(rng.integers(0, 256, (*shape, 3), np.uint8)), metres_per_pixel)
    assert np.isfinite([(*wall.start, *wall.end, wall.thickness) for wall in walls]).all()


@pytest.mark.parametrize("scale", [0, -1, np.nan, np.inf])
def test_a_scale_must_be_positive(scale):
    with pytest.raises(InputError, match="scale"):
        suggest_walls(Picture(np.zeros((9, 9, 3), np.uint8)), scale)


def test_a_pdf_gives_its_walls(tmp_path):
    drawing("outlined").savefig(tmp_path / "plan.pdf")
    picture = read_picture(tmp_path / "plan.pdf")
    metres_per_pixel = WIDTH / picture.pixels.shape[1]
    assert share_near(TRUTH, lines_of(suggest_walls(picture, metres_per_pixel), metres_per_pixel), 0.1) > 0.95


def test_a_photograph_is_turned_upright(tmp_path):
    pixels = np.full((16, 32, 3), 255, np.uint8)
    pixels[:8, :8] = 0
    exif = Image.Exif()
    exif[0x0112] = 6  # the stored top row is the scene's right side
    Image.fromarray(pixels).save(tmp_path / "photo.jpg", exif=exif)
    upright = read_picture(tmp_path / "photo.jpg").pixels
    assert upright.shape == (32, 16, 3)
    assert upright[2, -2, 0] < 20 < upright[2, 2, 0]


@pytest.mark.parametrize(
    ("pixels", "expected"),
    [
        (np.array([[[0, 0, 0, 0], [0, 0, 0, 255]]], np.uint8), [255, 0]),
        (np.array([[[0, 0], [90, 255]]], np.uint8), [255, 90]),
        (np.array([[0x8000, 0xFFFF]], np.uint16), [128, 255]),
        (np.array([[True, False]]), [255, 0]),
    ],
)
def test_every_kind_of_png_lies_on_white(tmp_path, pixels, expected):
    Image.fromarray(pixels).save(tmp_path / "plan.png")
    read = read_picture(tmp_path / "plan.png").pixels
    assert read.dtype == np.uint8
    assert read.tolist() == [[[level] * 3 for level in expected]]


@pytest.mark.parametrize("side", [10_000, 100_000])
def test_a_huge_picture_is_refused_before_it_is_decoded(tmp_path, side):
    path = tmp_path / "huge.png"
    Image.new("L", (1, 1)).save(path)
    content = bytearray(path.read_bytes())
    content[16:24] = struct.pack(">II", side, side)
    content[29:33] = struct.pack(">I", zlib.crc32(content[12:29]))
    path.write_bytes(content)
    with pytest.raises(InputError, match=r"huge\.png: .* million pixels\. Crop"):
        read_picture(path)


@pytest.mark.parametrize("suffix", ["png", "jpg", "pdf"])
def test_a_damaged_file_is_named(tmp_path, suffix, rng):
    path = tmp_path / f"plan.{suffix}"
    with pytest.raises(InputError, match="no such file"):
        read_picture(path)
    Image.fromarray(rng.integers(0, 256, (40, 40, 3), np.uint8)).save(path)
    whole = path.read_bytes()
    for length in [0, *rng.integers(1, len(whole) // 2, 10)]:
        with pytest.raises(InputError, match=r"damaged.*Export"):
            decode(whole[:length], 1)
    path.write_bytes(whole[:100])
    with pytest.raises(InputError, match=rf"plan\.{suffix}: .*damaged.*Export"):
        read_picture(path)


def pdf_of_nested_forms():
    """Each form draws the next ten times, which makes 10¹¹ lines of 3 kB."""
    objects = [
        "<< /Type /Catalog /Pages 2 0 R >>",
        "<< /Type /Pages /Kids [3 0 R] /Count 1 >>",
        "<< /Type /Page /MediaBox [0 0 9 9] /Resources << /XObject << /F 5 0 R >> >> /Contents 4 0 R >>",
    ]
    for following, content in enumerate([*["/F Do " * 10] * 11, "0 0 m 9 9 l S"], 5):
        entries = f"/Subtype /Form /BBox [0 0 9 9] /Resources << /XObject << /F {following} 0 R >> >>"
        objects.append(f"<< {entries} /Length {len(content)} >> stream\n{content}\nendstream")
    body = "".join(f"{number} 0 obj {text} endobj\n" for number, text in enumerate(objects, 1))
    return f"%PDF-1.4\n{body}trailer << /Root 1 0 R >>".encode()


def jpeg_of_many_scans():
    """Its last scan, of a few bytes, comes 100,000 times, and each is a pass over the whole picture."""
    Image.new("L", (3000, 3000), 255).save(stream := io.BytesIO(), "JPEG", progressive=True)
    content = stream.getvalue()[:-2]
    return content + content[content.rindex(b"\xff\xda") :] * 100_000 + b"\xff\xd9"


@pytest.mark.parametrize(
    ("content", "limit", "value"),
    [
        (pdf_of_nested_forms, "PICTURE_SECONDS", 0.5),
        (jpeg_of_many_scans, "PICTURE_SECONDS", 0.5),
        pytest.param(
            pdf_of_nested_forms,
            "PICTURE_MEMORY_GB",
            0.15,
            marks=pytest.mark.skipif(sys.platform != "linux", reason="only Linux limits memory"),
        ),
    ],
)
def test_a_small_file_that_would_take_hours_to_draw_is_refused(tmp_path, monkeypatch, content, limit, value):
    monkeypatch.setattr(limits, limit, value)
    (tmp_path / "plan").write_bytes(content())
    with pytest.raises(InputError, match=rf"plan: .* more than the limit of .*{value} .*Export"):
        read_picture(tmp_path / "plan")
