"""What real servers say becomes valid documents, and maps that can be framed."""

import pytest

from tests.support.map_client import REL, MapClient, links
from tests.support.needs import corpus_files, shared
from tests.support.scripted import Answer


@pytest.mark.long
@pytest.mark.parametrize("name", corpus_files("wms", "wmts"))
def test_documents_are_valid(upstream, make_app, schemas, name):
    upstream.on(Answer(shared(f"corpus/{name}").read_bytes()))
    api = MapClient(make_app({name.partition("/")[0]: upstream.url}))
    schemas.check("landing", api.json("/"))
    schemas.check("tms-list", api.json("/tileMatrixSets"))
    collections = api.json("/collections")["collections"]
    for collection in collections[:: 1 + len(collections) // 5]:
        schemas.check("collection", collection)
        for link in links(collection, REL + "tilesets-map"):
            # The page works the view out and fetches nothing, so no server of the corpus is asked.
            assert "Content-Bbox" in api.map(collection["id"], "f=html").headers
            for entry in api.json(link["href"])["tilesets"][:4]:
                href = links(entry, "self")[0]["href"]
                schemas.check("tileset", api.json(href))
                schemas.check("tileset-xml", api.get(href, "application/xml").data)
                schemas.check("tms", api.json(links(entry, REL + "tiling-scheme")[0]["href"]))
