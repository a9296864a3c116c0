"""The description of each collection, and their list."""

from facade.model.collection import Collection
from facade.model.crs import CRS84
from facade.protocols.ogcapi.common.extent import extent
from facade.protocols.ogcapi.common.search import FILTERS, search
from facade.protocols.ogcapi.declarations import Json
from facade.protocols.ogcapi.parameters.limit import OFFSET, limit_parameter
from facade.protocols.ogcapi.query import Query
from facade.protocols.ogcapi.site import Site

PAGE_LIMIT = 24  # People get a page at a time; programs get all, since GDAL follows no `next`.
LIMIT = limit_parameter("collections")
PARAMETERS = (*FILTERS, LIMIT, OFFSET)


def describe(site: Site, collection: Collection) -> Json:
    document: Json = {"id": collection.id, "title": collection.title}
    optional = {
        "description": collection.description,
        "keywords": collection.keywords,
        "externalIds": [{"scheme": i.scheme, "value": i.value} for i in collection.external_ids],
        "attribution": collection.attribution and collection.attribution.title,
        "minScaleDenominator": collection.min_scale_denominator,
        "maxScaleDenominator": collection.max_scale_denominator,
    }
    document |= {name: value for name, value in optional.items() if value}
    document["extent"] = extent(collection)
    # The first CRS is the default: for features that is CRS84, and for maps the storage CRS.
    default = CRS84 if collection.wfs else collection.storage_crs
    document["crs"] = list(dict.fromkeys((default.uri, CRS84.uri, collection.storage_crs.uri)))
    document["storageCrs"] = collection.storage_crs.uri
    document["links"] = site.self_links(f"/collections/{collection.id}") + [
        {
            "rel": "describedby",
            "type": link.media_type or "text/html",
            "href": link.url,
            "title": link.title or "Metadata",
        }
        for link in collection.metadata
    ]
    for part in site.parts:
        part.extend_collection(site, collection, document)
    return document


def collection_list(site: Site, query: Query, for_page: bool = False) -> Json:
    found = search(site.catalog, query)
    offset, limit = query.get(OFFSET, 0), query.get(LIMIT, PAGE_LIMIT if for_page else len(found))
    page = found[offset : offset + limit]
    links = site.self_links("/collections", query=query.given)
    for rel, start, exists in (
        ("prev", max(0, offset - limit), offset > 0),
        ("next", offset + limit, offset + limit < len(found)),
    ):
        if exists:
            links.append(
                site.link(rel, "/collections", query=query.given | {OFFSET.name: str(start)})
            )
    document = {
        "links": links,
        "numberMatched": len(found),
        "numberReturned": len(page),
        "collections": [describe(site, collection) for collection in page],
    }
    for part in site.parts:
        part.extend_collections(site, document)
    return document
