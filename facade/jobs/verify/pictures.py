"""Comparing two pictures. This shares no code with the engine that it judges."""

import base64
import io
import math

import numpy as np
import pyproj
from numpy.typing import NDArray
from PIL import Image, ImageFilter

from facade.jobs.verify.findings import Finding, NoAnswer, Verdict
from facade.model.requests import View

Floats = NDArray[np.float64]

_FORMATS = ("PNG", "JPEG", "GIF", "WEBP", "TIFF")
_VISIBLE = 32  # Of 255: a difference that JPEG's noise stays under.
_NEAR = 2  # Pixels by which two drawings of one place may be apart.
_SEARCHED = 64
_LEAST_LIKENESS = 0.35
_LEAST_OVERLAP = 0.1
_OUTSIDE = (255, 0, 255, 0)


def opened(body: bytes, sender: str) -> Image.Image:
    try:
        return Image.open(io.BytesIO(body), formats=_FORMATS).convert("RGBA")
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError):
        raise NoAnswer(f"{sender} sent something that is not a whole picture.") from None


def data_url(image: Image.Image) -> str:
    """Small, since a run keeps thousands."""
    packed = io.BytesIO()
    image.save(packed, "WEBP", quality=75, method=0)
    return f"data:image/webp;base64,{base64.b64encode(packed.getvalue()).decode()}"


def is_blank(image: Image.Image) -> bool:
    return bool(_on_white(image).min() > 250 and _is_even(np.asarray(image)[..., 3]))


def detail(image: Image.Image) -> Floats:
    """How much the colour changes at each pixel."""
    down, across = np.gradient(_on_white(image, blur=1), axis=(0, 1))
    return np.asarray(np.hypot(down, across).mean(axis=-1))


def same_picture(one: Image.Image, other: Image.Image) -> Finding:
    """For two answers that should be equal, but for their encoding."""
    if one.size != other.size:
        return Finding(Verdict.FAILED, f"One has {one.size} pixels and the other {other.size}.")
    if blank := _blankness(one, other):
        return blank
    ours, theirs = _on_white(one), _on_white(other)
    differs = np.abs(ours - theirs).max(axis=-1) > _VISIBLE
    drawn = np.minimum(ours, theirs).min(axis=-1) < 250
    # A misplaced border on a filled map is no more than a few pixels in a thousand.
    if differs.sum() > 0.001 * drawn.sum():
        return Finding(Verdict.FAILED, f"{differs.sum():,} pixels differ.")
    is_exact = np.array_equal(ours, theirs)
    return Finding(Verdict.PASSED, "Equal pixels." if is_exact else "Equal but for the encoding.")


def same_place(one: Image.Image, other: Image.Image) -> Finding:
    """For two drawings of one view, whose labels and line widths may differ."""
    known = ~(np.asarray(other) == _OUTSIDE).all(axis=-1)
    if known.mean() < _LEAST_OVERLAP:
        return Finding(Verdict.UNPROVEN, "They hardly overlap.")
    if one.size != other.size or known.all():
        exact = same_picture(one, other)
        if exact.verdict is not Verdict.FAILED or one.size != other.size:
            return exact
    # The edge of what is known is no feature of the map.
    inner = np.asarray(Image.fromarray(known * np.uint8(255)).filter(ImageFilter.MinFilter(9))) > 0
    ours, theirs = (detail(image) * inner for image in (one, other))
    if min(ours.max(), theirs.max()) < 2:
        return _same_colour(_on_white(one)[known], _on_white(other)[known])
    likeness = _correlation(*((edges - edges[inner].mean()) * inner for edges in (ours, theirs)))
    around = slice(_SEARCHED - _NEAR, _SEARCHED + _NEAR + 1)
    near, best = likeness[around, around].max(), likeness.max()
    row, col = np.unravel_index(likeness.argmax(), likeness.shape)
    apart = math.hypot(row - _SEARCHED, col - _SEARCHED)
    if near >= max(_LEAST_LIKENESS, 0.95 * best):
        return Finding(Verdict.PASSED, f"In the same place, within {_NEAR} pixels.")
    if best >= _LEAST_LIKENESS:
        return Finding(Verdict.FAILED, f"They lie {apart:.0f} pixels apart.")
    return Finding(Verdict.FAILED, "They do not show the same place.")


def moved(image: Image.Image, source: View, target: View) -> Image.Image:
    """A picture of `source` as seen in `target`, by the nearest pixel."""
    (step_x, step_y), (cell_x, cell_y) = target.cell_size, source.cell_size
    x, y = np.meshgrid(
        target.box.min_x + (np.arange(target.width) + 0.5) * step_x,
        target.box.max_y - (np.arange(target.height) + 0.5) * step_y,
    )
    move = pyproj.Transformer.from_crs(target.crs.name, source.crs.name, always_xy=True)
    x, y = move.transform(x, y)
    cols, rows = (x - source.box.min_x) / cell_x, (source.box.max_y - y) / cell_y
    inside = (cols >= 0) & (cols < image.width) & (rows >= 0) & (rows < image.height)
    pixels = np.full((target.height, target.width, 4), _OUTSIDE, np.uint8)
    pixels[inside] = np.asarray(image)[rows[inside].astype(int), cols[inside].astype(int)]
    return Image.fromarray(pixels)


def _blankness(one: Image.Image, other: Image.Image) -> Finding | None:
    blanks = is_blank(one) + is_blank(other)
    if blanks == 2:
        return Finding(Verdict.UNPROVEN, "Blank on both sides.")
    return Finding(Verdict.FAILED, "Only one side is blank.") if blanks else None


def _same_colour(ours: Floats, theirs: Floats) -> Finding:
    if (np.abs(ours - theirs).max(axis=-1) > _VISIBLE).mean() > 0.002:
        return Finding(Verdict.FAILED, "One side shows something that the other lacks.")
    return Finding(Verdict.UNPROVEN, "They are alike, but too even to tell a place by.")


def _correlation(one: Floats, other: Floats) -> Floats:
    """Their likeness, up to 1, at each shift; no shift is in the middle."""
    shape = one.shape[0] + 2 * _SEARCHED, one.shape[1] + 2 * _SEARCHED
    product = np.fft.irfft2(np.fft.rfft2(one, shape) * np.fft.rfft2(other, shape).conj(), shape)
    window = np.roll(product, _SEARCHED, axis=(0, 1))[: 2 * _SEARCHED + 1, : 2 * _SEARCHED + 1]
    return np.asarray(window / (np.linalg.norm(one) * np.linalg.norm(other)))


def _on_white(image: Image.Image, blur: float = 0) -> Floats:
    flat = Image.alpha_composite(Image.new("RGBA", image.size, "white"), image).convert("RGB")
    return np.asarray(flat.filter(ImageFilter.GaussianBlur(blur)) if blur else flat, np.float64)


def _is_even(plane: NDArray[np.uint8]) -> bool:
    return bool(plane.min() == plane.max())
