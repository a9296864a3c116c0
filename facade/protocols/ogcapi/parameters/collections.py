"""`collections`: which of the dataset's collections an answer is made from."""

from collections.abc import Callable, Sequence
from functools import reduce
from itertools import islice
from urllib.parse import unquote, urlsplit

from facade.catalog.catalog import Catalog
from facade.model.box import Box
from facade.model.collection import Collection
from facade.model.errors import BadRequest, NotFound, quoted
from facade.protocols.ogcapi.declarations import Parameter
from facade.protocols.ogcapi.origins import Origin
from facade.protocols.ogcapi.parameters.values import names
from facade.protocols.ogcapi.query import Query

Test = Callable[[Collection], bool]


def _id(name: str) -> str:
    if "/" not in name:
        return name
    parent, _, id = urlsplit(name).path.rstrip("/").rpartition("/")
    if not parent.endswith("collections"):
        raise ValueError("give ids or URLs of collections, separated by commas")
    return unquote(id)


COLLECTIONS = Parameter(
    "collections",
    "Ids or URLs of the collections to include, from bottom to top.",
    {"type": "array", "items": {"type": "string"}},
    lambda text: tuple(map(_id, names(text))),
    repeatable=True,
)


def check_local(query: Query, own_urls: Sequence[str]) -> None:
    """Refuse the URL of a collection on another host, rather than take it for its namesake here."""
    own_hosts = {None, *(urlsplit(url).hostname for url in own_urls)}
    for name in query.texts.get(COLLECTIONS.name, "").split(","):
        if urlsplit(name.strip()).hostname not in own_hosts:
            raise BadRequest(
                f"{quoted(name)} is on another server; give ids or URLs from /collections.",
                locator=COLLECTIONS.name,
            )


def chosen_collections(
    catalog: Catalog, origin: Origin, query: Query, has: Test, what: str
) -> tuple[Collection, ...]:
    """The origin's collection, or those that were named, or the dataset's default ones.

    `has` tells whether a collection has `what`, a plural such as "maps".
    """
    ids = query[COLLECTIONS]
    if origin.collection:
        if not has(origin.collection):
            raise NotFound(f"{origin.collection.id} has no {what}; its links say what it has.")
        if ids and set(ids) != {origin.collection.id}:
            raise BadRequest(
                f"collections selects among the whole dataset's {what}; use it below the root.",
                locator="collections",
            )
        return (origin.collection,)
    if ids is None:
        if defaults := default_collections(catalog, has):
            return defaults
        raise NotFound(f"No collection here has {what}.")
    most = catalog.settings.limits.max_collections
    if len(ids) > most:
        raise BadRequest(
            f"{len(ids)} collections are past the limit of {most} (limits.max_collections); "
            "name fewer.",
            locator="collections",
        )
    return tuple(_named(catalog, id, has, what) for id in ids)


def default_collections(catalog: Catalog, has: Test) -> tuple[Collection, ...]:
    """Those of the config, or else the first few. Groups would only repeat their members."""
    settings = catalog.settings
    configured = (catalog.collections.get(id) for id in settings.default_collections)
    if found := tuple(collection for collection in configured if collection and has(collection)):
        return found
    count = min(settings.limits.default_collections, settings.limits.max_collections)
    single = (c for c in catalog.collections.values() if not c.members and has(c))
    return tuple(islice(single, count)) or tuple(
        islice(filter(has, catalog.collections.values()), 1)
    )


def joint_extent(collections: Sequence[Collection]) -> Box:
    whole = reduce(Box.union, (collection.extent for collection in collections))
    return Box(-180.0, whole.min_y, 180.0, whole.max_y) if whole.width >= 360 else whole


def attribution(collections: Sequence[Collection]) -> str:
    return "; ".join(dict.fromkeys(c.attribution.title for c in collections if c.attribution))


def _named(catalog: Catalog, id: str, has: Test, what: str) -> Collection:
    try:
        collection = catalog.collection(id)
    except NotFound as error:
        raise BadRequest(error.message, locator="collections") from None
    if not has(collection):
        raise BadRequest(f"{quoted(id)} has no {what}; leave it out.", locator="collections")
    return collection
