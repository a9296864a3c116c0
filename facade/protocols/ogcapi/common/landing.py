"""The landing page and the conformance declaration."""

from facade.model.formats import Format
from facade.protocols.ogcapi.declarations import Json
from facade.protocols.ogcapi.site import Site


def landing_page(site: Site) -> Json:
    catalog = site.catalog
    links = [
        *site.self_links(""),
        site.link("service-desc", "/api", Format.OPENAPI, "The API definition"),
        site.link("service-doc", "/api", Format.HTML, "The API, to try out", {"f": "html"}),
    ]
    for rel, path, title in (
        ("conformance", "/conformance", "The classes conformed to"),
        ("data", "/collections", "The collections"),
    ):
        links += [site.link(rel, path, title=title), *site.ogc_links(rel, path, title=title)]
    document: Json = {"title": catalog.title, "description": catalog.description, "links": links}
    for part in site.parts:
        part.extend_landing(site, document)
    return document


def conformance(site: Site) -> Json:
    classes = dict.fromkeys(uri for part in site.parts for uri in part.conformance)
    return {"conformsTo": list(classes), "links": site.self_links("/conformance")}
