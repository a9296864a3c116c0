import pytest

from facade.model.formats import Format
from facade.model.requests import Layer
from facade.model.tiles import TileAddress
from facade.upstream.urls import split_url
from facade.upstream.wmts.calls import get_tile
from tests.support.wms_documents import box, document, is_warned, layer, only, read


def tile_cache(srs, corners, resolutions, **rest):
    listed = (
        f"<VendorSpecificCapabilities><TileSet><SRS>{srs}</SRS>{box(srs, *corners)}"
        f"<Resolutions>{resolutions}</Resolutions><Width>256</Width><Height>256</Height>"
        "<Format>image/png</Format><Layers>a</Layers><Styles/></TileSet>"
        "</VendorSpecificCapabilities>"
    )
    return document(layer("a"), version="1.1.1", offered=[srs], capability=listed, **rest)


def asked_for(collection, address):
    (native,) = collection.wmts.tilesets
    return dict(split_url(get_tile(Layer.of(collection), native, address, Format.PNG).url).params)


def test_tiles_are_counted_from_the_bottom_left():
    service = read(tile_cache("EPSG:2056", (2420000, 1030000, 2900000, 1350000), "1000 500"))
    query = asked_for(service.collections[0], TileAddress("1", row=2, col=1))
    assert [float(n) for n in query["BBOX"].split(",")] == [2548000, 1030000, 2676000, 1158000]
    assert [query[name] for name in ("SRS", "WIDTH", "TILED")] == ["EPSG:2056", "256", "true"]
    assert service.collections[0].wms is None
    assert is_warned(service, "tiles_only")


def test_the_usual_mercator_grid_is_the_registered_one():
    edge = 20037508.34
    service = read(tile_cache("EPSG:900913", (-edge, -edge, edge, edge), "156543.0339 78271.51695"))
    assert [matrix_set.id for matrix_set in service.matrix_sets] == ["WebMercatorQuad"]
    query = asked_for(service.collections[0], TileAddress("1", row=0, col=1))
    corners = [float(n) for n in query["BBOX"].split(",")]
    assert (query["SRS"], corners) == ("EPSG:900913", pytest.approx([0, 0, edge, edge], abs=0.01))


@pytest.mark.parametrize(("product", "repairs"), [("geoserver", {}), (None, {"tiles_only": False})])
def test_a_server_that_draws_any_map_is_asked_for_any_map(product, repairs):
    found = only(tile_cache("EPSG:4326", (-180, -90, 180, 90), "0.7", product=product), **repairs)
    assert (found.wms.layer, found.wmts) == ("a", None)
