import numpy as np
import pytest
from PIL import Image

from facade.model.requests import Background
from facade.raster.compose import flattened, on_background, over
from facade.raster.image import Raster

RED, HALF_BLUE, CLEAR = (255, 0, 0, 255), (0, 0, 255, 128), (7, 7, 7, 0)


def row(*pixels):
    return Raster(np.array([pixels], np.uint8))


def pixels_of(raster):
    return [tuple(pixel) for pixel in raster.cells[0].tolist()]


def test_layer_shows_through_the_one_above_by_its_alpha():
    blended = over(row(RED, RED, CLEAR), row(CLEAR, HALF_BLUE, HALF_BLUE))
    assert pixels_of(blended) == [RED, (127, 0, 128, 255), HALF_BLUE]


def test_flattening_agrees_with_pillow():
    cells = np.random.default_rng(3).integers(0, 256, (40, 40, 4), np.uint8)
    ground = Image.new("RGBA", (40, 40), (10, 200, 90))
    expected = np.asarray(Image.alpha_composite(ground, Image.fromarray(cells))).astype(int)
    found = flattened(Raster(cells), (10, 200, 90)).cells
    assert np.abs(found - expected).max() <= 1
    assert found[..., 3].min() == 255


@pytest.mark.parametrize(
    ("background", "empty", "void"),
    [
        (Background((1, 2, 3)), (1, 2, 3, 0), (1, 2, 3, 0)),
        (Background((1, 2, 3), False), (1, 2, 3, 255), (1, 2, 3, 255)),
        (Background((1, 2, 3), False, (9, 9, 9)), (1, 2, 3, 255), (9, 9, 9, 255)),
        (Background((1, 2, 3), False, None, True), (1, 2, 3, 255), (1, 2, 3, 0)),
        (Background((1, 2, 3), True, (9, 9, 9), False), (1, 2, 3, 0), (9, 9, 9, 255)),
    ],
)
def test_empty_parts_and_the_void_each_get_their_paint(background, empty, void):
    painted = on_background(row(RED, CLEAR, CLEAR), background, np.array([[False, False, True]]))
    assert pixels_of(painted) == [RED, empty, void]
