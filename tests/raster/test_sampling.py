"""Positions against pyproj at every pixel, and resampling against arithmetic."""

import numpy as np
import pyproj
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from facade.model.box import WORLD, Box
from facade.model.crs import CRS84, Crs
from facade.model.requests import View
from facade.raster.image import Raster, picture
from facade.raster.indices import NOWHERE
from facade.raster.lattice import Piece, Rect, Window
from facade.raster.mosaic import Mosaic
from facade.raster.planes import cylinder
from facade.raster.resample import resample
from facade.raster.targets import PointTarget, ViewTarget
from tests.support.pictures import from_degrees

ORTHOGRAPHIC = pyproj.CRS("+proj=ortho +lat_0=40 +lon_0=170 +ellps=sphere").to_wkt()


def degrees(box, width, height):
    return View(CRS84, Box(*box), width, height)


def as_mosaic(raster, source, side=64):
    """The raster cut into tiles."""
    whole = Rect(0, 0, raster.width, raster.height)
    tiles = [
        Rect(0, 0, side, side).moved(left, top)
        for top in range(0, raster.height, side)
        for left in range(0, raster.width, side)
    ]
    pieces = [(Piece(whole, tile), raster) for tile in tiles]
    return Mosaic.of(Window(source, whole, ((whole, 0),)), pieces)


def sampled(raster, source, view, smooth=True):
    positions = ViewTarget(view).positions(source.crs)
    return resample(as_mosaic(raster, source), source, positions, smooth=smooth)


def grey(values):
    return picture(np.dstack([values] * 3 + [np.full_like(values, 255)]).astype(np.uint8))


@pytest.mark.parametrize(
    ("code", "box"),
    [
        ("EPSG:3035", (1e6, 0, 7e6, 6e6)),
        ("EPSG:3995", (-4e6, -3e6, 3e6, 4e6)),
        ("EPSG:3857", (15e6, -9e6, 25e6, 1e6)),
        ("ESRI:54009", (-19e6, -10e6, 19e6, 10e6)),
        (ORTHOGRAPHIC, (-7e6, -7e6, 7e6, 7e6)),
    ],
    ids=["Europe", "pole", "antimeridian", "Mollweide", "orthographic"],
)
def test_interpolated_positions_are_within_a_fifth_of_a_pixel(code, box):
    view, source = View(Crs(code), Box(*box), 400, 300), degrees(WORLD, 360, 180)
    grid = ViewTarget(view).positions(CRS84).on(source)
    columns, rows = (np.vstack([grid.at(s, axis) for s in grid.strips()]) for axis in (0, 1))
    down, across = np.indices((300, 400)) + 0.5
    cell_x, cell_y = view.cell_size
    true_x, true_y = box[0] + across * cell_x, box[3] - down * cell_y
    to_map = from_degrees(code)
    # Only a point of the domain comes back from a round trip.
    back_x, _ = to_map.transform(*to_map.transform(true_x, true_y, direction="INVERSE"))
    placed = columns > NOWHERE / 100
    assert (placed == ((np.abs(back_x - true_x) < 1000) | (code == "EPSG:3857"))).all()
    xs, ys = to_map.transform(columns[placed] - 179.5, 89.5 - rows[placed].astype(float))
    turn = 2 * 20037508.342789244
    miss_x = (xs - true_x[placed] + turn / 2) % turn - turn / 2
    assert np.hypot(miss_x / cell_x, (ys - true_y[placed]) / cell_y).max() < 0.2


@pytest.mark.parametrize(
    ("code", "width"),
    [("EPSG:4326", 360), ("EPSG:3857", 40075016.7), ("EPSG:3832", 40075016.7), ("EPSG:3035", None)],
)
def test_only_cylinders_repeat(code, width):
    globe = cylinder(Crs(code))
    assert (globe and round(globe.width, 1)) == width


def test_enlarging_is_bilinear():
    source = degrees((0, 0, 4, 1), 4, 1)
    wide = sampled(grey(np.array([[0, 80, 160, 240]])), source, degrees((0.5, 0, 3.5, 1), 12, 1))
    assert wide.cells[0, :, 0].tolist() == list(range(10, 240, 20))


@pytest.mark.parametrize("side", [64, 50, 17])
def test_shrinking_averages_a_chequerboard_to_grey(side):
    board, source = grey(np.indices((256, 256)).sum(0) % 2 * 255), degrees((0, 0, 9, 9), 256, 256)
    small = sampled(board, source, degrees((0.01, 0.01, 8.9, 8.9), side, side))
    assert np.abs(small.cells[..., 0] - 127.5).max() < 8


@pytest.mark.parametrize("orientation", [0, 30, 77])
def test_seam_of_the_source_blurs_nothing_beside_it(orientation):
    bands = grey(np.tile(np.arange(360) // 30 % 2 * 255, (180, 1)))
    for side in range(150, 200, 3):
        view = View(Crs("EPSG:3995"), Box(-6e6, -6e6, 6e6, 6e6), side, side + 9, orientation)
        pixels = sampled(bands, degrees(WORLD, 360, 180), view).cells[..., 0]
        is_grey = (pixels > 40) & (pixels < 215)
        assert not sliding_window_view(is_grey, (10, 10)).all(axis=(2, 3)).any()


def test_whole_pixels_are_copied_untouched():
    cells = np.random.default_rng(4).integers(0, 256, (10, 10, 4), np.uint8)
    part = sampled(Raster(cells), degrees((0, 0, 10, 10), 10, 10), degrees((2, 3, 7, 9), 5, 6))
    assert (part.cells == cells[1:7, 2:7]).all()


def test_colour_of_clear_pixels_does_not_bleed():
    cells = np.array([[(255, 0, 0, 255), (0, 255, 0, 0)]], np.uint8)
    wide = sampled(Raster(cells), degrees((0, 0, 2, 1), 2, 1), degrees((0.5, 0, 1.5, 1), 4, 1))
    assert (wide.cells[0, :, :3] == (255, 0, 0)).all()
    assert np.abs(wide.cells[0, :, 3] - np.array([223, 159, 96, 32])).max() <= 1


def test_picture_ends_where_its_source_does():
    source = degrees((0, 0, 4, 4), 4, 4)
    wider = sampled(grey(np.full((4, 4), 99)), source, degrees((-2, 0, 6, 4), 16, 8))
    assert wider.cells[3, :, 3].tolist() == [0] * 4 + [255] * 8 + [0] * 4
    assert not wider.opaque


def test_measurements_are_never_blended_and_holes_are_no_data():
    values = Raster(np.array([[[10], [20]]], np.int16), numeric=True, nodata=-1)
    wide = sampled(values, degrees((0, 0, 2, 1), 2, 1), degrees((0, 0, 3, 1), 6, 1), smooth=False)
    assert wide.cells[0, :, 0].tolist() == [10, 10, 20, 20, -1, -1]


def test_scattered_points_take_the_pixel_that_holds_them():
    values = Raster(np.arange(8.0).reshape(2, 4, 1), numeric=True)
    points = PointTarget(np.array([-100.0, -1, 1, 100]), np.array([89.0, -1, 1, -89]), 10)
    source = degrees(WORLD, 4, 2)
    found = resample(as_mosaic(values, source), source, points.positions(CRS84), smooth=False)
    assert found.cells[0, :, 0].tolist() == [0, 5, 2, 7]


@pytest.mark.parametrize(
    ("code", "box"),
    [("EPSG:4326", (-20, 20, 40, 65)), ("EPSG:3035", (2.5e6, 1.5e6, 6e6, 4.2e6))],
    ids=["stretched", "warped"],
)
def test_patches_join_into_the_bilinear_picture_of_the_whole_source(code, box):
    source = View(Crs("EPSG:3857"), Box(-4e6, 1e6, 6e6, 11e6), 500, 500)
    view = View(Crs(code), Box(*box), 700, 530)
    down, across = np.indices((500, 500))
    values = np.round(127 + 60 * np.sin(across / 3) + 60 * np.sin(down / 3))
    rows, columns = np.indices((530, 700)) + 0.5
    xs, ys = pyproj.Transformer.from_crs(code, "EPSG:3857", always_xy=True).transform(
        box[0] + columns * view.cell_size[0], box[3] - rows * view.cell_size[1]
    )
    (x, left), (y, top) = np.modf((xs + 4e6) / 2e4 - 0.5), np.modf((11e6 - ys) / 2e4 - 0.5)
    left, top = left.astype(int), top.astype(int)
    upper, lower = (values[r, left] * (1 - x) + values[r, left + 1] * x for r in (top, top + 1))
    found = sampled(grey(values), source, view).cells[..., 0]
    assert np.abs(found - (upper * (1 - y) + lower * y)).max() < 2.5
