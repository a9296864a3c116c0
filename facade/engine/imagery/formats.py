"""Which of an upstream's formats to ask for."""

from collections.abc import Collection

from facade.engine.imagery.sheets import Wish
from facade.model.collection import PICTURE_SOURCES
from facade.model.formats import Format

# An upstream's TIFF is left out: it may hold no georeference, or no colours.
RELAYED = (Format.PNG, Format.JPEG, Format.WEBP, Format.GIF)
_BY_FIDELITY = (Format.PNG, Format.WEBP, Format.JPEG, Format.GIF, Format.TIFF)


def offers(formats: Collection[Format], *, numeric: bool) -> bool:
    return Format.TIFF in formats if numeric else any(f in formats for f in PICTURE_SOURCES)


def source_format(formats: Collection[Format], wish: Wish) -> Format:
    """The best for the wish, of formats that `offers` has accepted."""
    if wish.numeric:
        return Format.TIFF
    if wish.lossy and Format.JPEG in formats:
        return Format.JPEG
    return next(format for format in _BY_FIDELITY if format in formats)
