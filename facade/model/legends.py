"""Which layers and styles have a legend. This takes no call to the upstream."""

from facade.model.collection import Collection, Legend, Style


def listed_legend(collection: Collection, style: Style | None = None) -> Legend | None:
    """The legend that the Capabilities list for the style, or else for the default style."""
    style = style or next(iter(collection.styles), None)
    return style.legend if style else None


def has_legend(collection: Collection, style: Style | None = None) -> bool:
    """Whether one is listed, or the upstream's WMS draws one on request."""
    if listed_legend(collection, style):
        return True
    in_wms = style is None or style.wms_name is not None or style in collection.styles[:1]
    return bool(in_wms and collection.wms and collection.wms.draws_legend)
