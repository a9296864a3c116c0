"""Which of an upstream's layer names one client may use."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from weakref import WeakKeyDictionary

from facade.catalog.catalog import Catalog
from facade.catalog.selection import matches
from facade.config.upstream import UpstreamSettings
from facade.model.collection import Collection


class Visibility:
    """Servers take a name in any letter case and without its prefix, so all of those count.

    `is_open` says that nothing is kept from this client. Only then may it use a name that the
    Capabilities do not list, which could otherwise be an alias or a group of a hidden layer.
    """

    def __init__(self, catalog: Catalog, settings: UpstreamSettings) -> None:
        self._exclude = settings.exclude
        own = [c for c in catalog.collections.values() if c.upstream == settings.id]
        self._exact = {(protocol, name): c for c in own for protocol, name in _names(c)}
        self._folded = {name.casefold(): c for (_, name), c in self._exact.items()}
        self._local = {_local(name): c for (_, name), c in self._exact.items()}
        self._hidden = {
            name.casefold()
            for service in catalog.services.get(settings.id, ())
            for layer in service.collections
            for protocol, name in _names(layer)
            if (protocol, name) not in self._exact
        }
        self._hidden_local = set(map(_local, self._hidden))
        is_selective = settings.exclude or settings.include != ("*",)
        self.is_open = not (self._hidden or is_selective or catalog.settings.access.tokens)

    @property
    def type_names(self) -> list[str]:
        return [name for protocol, name in self._exact if protocol == "WFS"]

    def find(self, protocol: str, name: str, namespace: str | None = None) -> Collection | None:
        """The visible collection that a name can only mean. `namespace` is bound to its prefix."""
        local = _local(name)
        found = self._exact.get((protocol, name))
        if local in self._hidden_local:
            is_rebound = namespace is not None and namespace != _namespace(found)
            return None if is_rebound or name.casefold() in self._hidden else found
        if found := found or self._folded.get(name.casefold()):
            return found
        found = None if matches(self._exclude, name) else self._local.get(local)
        is_its_own = ":" not in name or (namespace and _namespace(found) in (namespace, None))
        return found if is_its_own else None

    def allows(self, protocol: str, name: str, namespace: str | None = None) -> bool:
        return self.is_open or self.find(protocol, name, namespace) is not None

    def is_hidden(self, name: str) -> bool:
        """Whether it is known as a hidden layer's name, and not merely unknown."""
        if name.casefold() in self._hidden:
            return True
        return _local(name) in self._hidden_local and name.casefold() not in self._folded

    def collections(self, protocol: str, names: Iterable[str]) -> list[Collection]:
        """Those that the names of an admitted request stand for, whatever their prefixes."""
        found = (self.find(protocol, name) or self._local.get(_local(name)) for name in names)
        return list(dict.fromkeys(filter(None, found)))


_known: WeakKeyDictionary[Catalog, dict[str, Visibility]] = WeakKeyDictionary()


def visibility_in(catalog: Catalog, settings: UpstreamSettings) -> Visibility:
    """`catalog` is the part that the client may see."""
    by_upstream = _known.setdefault(catalog, {})
    if settings.id not in by_upstream:
        by_upstream[settings.id] = Visibility(catalog, settings)
    return by_upstream[settings.id]


def _names(layer: Collection) -> Iterator[tuple[str, str]]:
    if layer.wms:
        yield "WMS", layer.wms.layer
    if layer.wmts:
        yield "WMTS", layer.wmts.layer
    if layer.wfs:
        yield "WFS", layer.wfs.type_name


def _local(name: str) -> str:
    return name.rpartition(":")[2].casefold()


def _namespace(collection: Collection | None) -> str | None:
    return collection.wfs.namespace if collection and collection.wfs else None
