"""A picture of any view, from any sources: fetched first, then drawn."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

from facade.engine.context import Context
from facade.engine.imagery.easels import on_easel
from facade.engine.imagery.sheets import Sheet, Source, Wish
from facade.model.formats import Format
from facade.model.payload import Payload
from facade.model.requests import WHITE, Background
from facade.raster.compose import on_background, over, void_paint
from facade.raster.image import Raster, filled
from facade.raster.targets import ViewTarget

Result = TypeVar("Result")


@dataclass(frozen=True, slots=True)
class Drawing:
    """Everything that a picture takes from upstreams; `sheets` run from bottom to top."""

    target: ViewTarget
    sheets: Sequence[Sheet]
    context: Context

    @classmethod
    def fetch(
        cls, sources: Sequence[Source], target: ViewTarget, wish: Wish, context: Context
    ) -> Drawing:
        # What lies on another layer must let it show through.
        wishes = [wish, *[replace(wish, lossy=False)] * (len(sources) - 1)]
        sheets: dict[int, Sheet | None] = {}
        for upstream in dict.fromkeys(source.upstream for source in sources):
            own = [place for place, source in enumerate(sources) if source.upstream == upstream]
            fetched = context.fetcher.in_parallel(
                upstream, lambda at: sources[at].sheet(target, wishes[at], context), own, context
            )
            sheets.update(zip(own, fetched, strict=True))
        return cls(target, [sheet for _, sheet in sorted(sheets.items()) if sheet], context)

    @property
    def parts(self) -> list[Payload]:
        return [payload for sheet in self.sheets for payload in sheet.payloads]

    def finish(self, background: Background | None, use: Callable[[Raster], Result]) -> Result:
        """Draw the picture and hand it to `use`, which should return something smaller."""
        pixels = self.target.pixels + max((s.window.pixels for s in self.sheets), default=0)
        return on_easel(lambda: use(self._picture(background)), pixels, self.context.deadline)

    def _picture(self, background: Background | None) -> Raster:
        picture = None
        for sheet in reversed(self.sheets):
            if layer := sheet.sampled(self.context.catalog.settings.limits, smooth=True):
                picture = over(layer, picture) if picture else layer
                if picture.opaque:
                    break
        picture = picture or filled(self.target.view.width, self.target.view.height)
        if background is None:
            return picture
        void_shows = void_paint(background) != (background.color, background.transparent)
        return on_background(picture, background, self.target.void() if void_shows else None)


def background_in(format: Format | None, background: Background) -> Background:
    """What the format can show of it."""
    if format is Format.JPEG:
        return replace(background, transparent=False, void_transparent=False)
    return background


def allows_loss(format: Format | None, background: Background | None) -> bool:
    """Whether a JPEG from upstream, white where it has no data, would do as the bottom layer."""
    return format is Format.JPEG and (background is None or background.color == WHITE)
