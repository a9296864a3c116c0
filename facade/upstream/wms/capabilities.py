"""WMS Capabilities, versions 1.0.0 to 1.3.0, as a `Service`."""

from __future__ import annotations

from facade.model.service import Provider, Service
from facade.model.xml import Element, attribute, child, local_name, text
from facade.upstream.reading import Reading
from facade.upstream.urls import split_url
from facade.upstream.wms.document import Document, keywords, profile_of
from facade.upstream.wms.endpoint import advertised_url, read_endpoint
from facade.upstream.wms.layers import LayerReader
from facade.upstream.wms.tile_sets import with_tile_sets


def read_capabilities(root: Element, reading: Reading) -> Service:
    """One layer that cannot be served costs only a warning."""
    advertised = split_url(advertised_url(root, "GetMap"))
    document = Document(reading, _version(root), profile_of(reading), advertised)
    if (stated := attribute(root, "version")) != document.version:
        document.notes.add(
            f"The document's version is {stated[:20] or 'missing'}; it is read as WMS "
            f"{document.version}. `repairs.wms.version` sets the version that is asked in."
        )
    endpoint = read_endpoint(root, document)
    collections, tree = LayerReader(root, document, endpoint).read()
    collections, matrix_sets = with_tile_sets(collections, root, document)
    about = child(root, "Service")
    contact = child(about, "ContactInformation")
    return Service(
        protocol="WMS",
        version=document.version,
        url=reading.url,
        document=reading.document,
        collections=collections,
        title=text(about, "Title"),
        description=text(about, "Abstract"),
        keywords=keywords(about),
        fees=text(about, "Fees"),
        access_constraints=text(about, "AccessConstraints"),
        provider=Provider(
            name=text(contact, "ContactPersonPrimary/ContactOrganization"),
            site=document.public_link(about) or "",
            person=text(contact, "ContactPersonPrimary/ContactPerson"),
            email=text(contact, "ContactElectronicMailAddress"),
        ),
        product=reading.product,
        tree=tree,
        matrix_sets=matrix_sets,
        warnings=document.notes.sentences(),
    )


def _version(root: Element) -> str:
    """The nearest version that we speak; the root's name tells where the attribute does not."""
    stated = attribute(root, "version")
    if stated in ("1.1.0", "1.1.1", "1.3.0"):
        return stated
    if stated.startswith("1.0") and child(root, "Capability/Request/GetMap") is None:
        return "1.0.0"
    return "1.3.0" if local_name(root) == "WMS_Capabilities" else "1.1.1"
