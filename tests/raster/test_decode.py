"""Files written by Pillow and tifffile, whole and damaged."""

import contextlib
import struct
import zlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

from facade.model.errors import UpstreamError
from facade.model.formats import Format
from facade.raster.decode import decode_picture, decode_values
from facade.raster.headers import check_image
from tests.support.pictures import saved, tiff

CAP = 1_000_000
NOISE = Image.fromarray(np.random.default_rng(1).integers(0, 256, (30, 40, 3), np.uint8))
FILES = {
    "PNG": saved(NOISE),
    "JPEG": saved(NOISE, "JPEG"),
    "JPEG progressive": saved(NOISE, "JPEG", progressive=True),
    "JPEG with a thumbnail": saved(NOISE, "JPEG", comment=saved(NOISE.reduce(5), "JPEG")),
    "WEBP": saved(NOISE, "WEBP"),
    "WEBP lossless": saved(NOISE, "WEBP", lossless=True),
    "WEBP with alpha": saved(NOISE.convert("LA").rotate(30).convert("RGBA"), "WEBP"),
    "GIF": saved(NOISE, "GIF"),
    "TIFF": saved(NOISE, "TIFF"),
}


@pytest.mark.parametrize("name", FILES)
def test_format_and_size_are_read_from_the_bytes(name):
    assert check_image(FILES[name], CAP) == (Format[name.split()[0]], 40, 30)
    assert decode_picture(FILES[name], CAP).cells.shape == (30, 40, 4)


@pytest.mark.parametrize("name", FILES)
def test_file_cut_anywhere_is_refused_without_decoding(name):
    body = FILES[name]
    for length in (*range(0, len(body), 37), len(body) - 1):
        with pytest.raises(UpstreamError):
            check_image(body[:length], CAP)


@pytest.mark.parametrize("name", FILES)
def test_line_break_after_the_file_does_no_harm(name):
    assert check_image(FILES[name] + b"\r\n", CAP).width == 40


def test_changed_byte_in_a_png_is_noticed():
    body = bytearray(FILES["PNG"])
    body[200] ^= 1
    with pytest.raises(UpstreamError, match="damaged"):
        check_image(bytes(body), CAP)


@pytest.mark.parametrize("format", ["BMP", "EPS", "PPM", "ICO", "JPEG2000"])
def test_other_formats_that_pillow_knows_are_not_decoded(format):
    with pytest.raises(UpstreamError, match="not a PNG"):
        decode_picture(saved(NOISE, format), CAP)


def test_small_file_that_claims_a_vast_size_is_refused_by_the_cap():
    header = b"IHDR" + struct.pack(">II", 60_000, 60_000) + FILES["PNG"][24:29]
    body = FILES["PNG"][:12] + header + struct.pack(">I", zlib.crc32(header)) + FILES["PNG"][33:]
    with pytest.raises(UpstreamError, match=r"60000 × 60000 .* limits\.max_source_pixels"):
        decode_picture(body, CAP)


def test_bands_count_towards_the_cap():
    with pytest.raises(UpstreamError, match="max_source_pixels"):
        decode_values(tiff(np.zeros((100, 100, 200), np.uint8), planarconfig="contig"), CAP)


@pytest.mark.filterwarnings("ignore::UserWarning")
@settings(max_examples=300)
@given(st.sampled_from(list(FILES)), st.integers(0, 400), st.binary(min_size=1, max_size=4))
def test_damage_gives_a_picture_of_the_checked_size_or_our_own_error(name, at, junk):
    body = FILES[name][:at] + junk + FILES[name][at + len(junk) :]
    with contextlib.suppress(UpstreamError):
        raster = decode_picture(body, CAP)
        assert (raster.width, raster.height) == check_image(body, CAP)[1:]


def two_pixels(mode, first, second, palette=None):
    image = Image.new(mode, (2, 1), first)
    image.putpixel((1, 0), second)
    if palette:
        image.putpalette(palette)
    return image


@pytest.mark.parametrize(
    ("image", "options", "second", "alphas"),
    [
        (two_pixels("P", 0, 1, [0, 0, 0, 9, 8, 7]), {"transparency": 0}, (9, 8, 7), [0, 255]),
        (two_pixels("P", 0, 1, [0, 0, 0, 9, 8, 7]), {"transparency": b"\0d"}, (9, 8, 7), [0, 100]),
        (two_pixels("RGB", (1, 1, 1), (9, 8, 7)), {"transparency": (1, 1, 1)}, (9, 8, 7), [0, 255]),
        (two_pixels("LA", (0, 0), (9, 100)), {}, (9, 9, 9), [0, 100]),
        (two_pixels("L", 0, 9), {"transparency": 0}, (9, 9, 9), [0, 255]),
        (two_pixels("I;16", 0, 0x8000), {"transparency": 0}, (128, 128, 128), [0, 255]),
        (two_pixels("1", 0, 1), {}, (255, 255, 255), [255, 255]),
        (two_pixels("RGB", (1, 1, 1), (9, 8, 7)), {}, (9, 8, 7), [255, 255]),
    ],
)
def test_every_png_mode_becomes_rgba(image, options, second, alphas):
    raster = decode_picture(saved(image, **options), CAP)
    assert tuple(raster.cells[0, 1, :3]) == second
    assert raster.cells[0, :, 3].tolist() == alphas
    assert raster.opaque == (min(alphas) == 255)


@pytest.mark.parametrize("mode", ["RGB", "L", "CMYK"])
def test_every_jpeg_mode_becomes_rgba(mode):
    body = saved(Image.new("RGB", (8, 8), (90, 90, 90)).convert(mode), "JPEG")
    raster = decode_picture(body, CAP)
    assert raster.opaque
    assert np.abs(raster.cells - np.array([90, 90, 90, 255])).max() <= 2


@pytest.mark.parametrize(
    ("type", "text", "nodata"),
    [
        (np.int16, "-32768", -32768),
        (np.uint8, "-9999", None),
        (np.uint32, None, None),
        (np.float64, " -9999,5 ", -9999.5),
        (np.float32, "-3.40282346638529e+38", float(np.finfo(np.float32).min)),
    ],
)
@pytest.mark.parametrize(
    "layout", [{}, {"byteorder": ">"}, {"tile": (16, 16), "compression": "lzw"}]
)
def test_measurements_keep_their_type_and_no_data(type, text, nodata, layout):
    cells = np.arange(240).reshape(12, 20).astype(type)
    raster = decode_values(tiff(cells, text, **layout), CAP)
    assert (raster.cells.dtype, raster.nodata) == (type, nodata)
    assert (raster.cells[..., 0] == cells).all()


def test_bands_stored_apart_come_together():
    planes = np.arange(24, dtype=np.int16).reshape(2, 3, 4)
    raster = decode_values(tiff(planes, planarconfig="separate"), CAP)
    assert (raster.cells == np.moveaxis(planes, 0, 2)).all()


@pytest.mark.parametrize(
    "body",
    [FILES["PNG"], FILES["TIFF"], saved(NOISE.convert("P"), "TIFF")],
    ids=["PNG", "RGB", "palette"],
)
def test_colours_are_not_taken_for_measurements(body):
    with pytest.raises(UpstreamError, match="colours"):
        decode_values(body, CAP)


def test_measurements_are_not_taken_for_colours():
    with pytest.raises(UpstreamError, match="coverage: true"):
        decode_picture(tiff(np.ones((4, 4), np.float32)), CAP)
