"""What a map, tileset or DGGS resource belongs to: the dataset, a collection or a style of one."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum

from facade.catalog.catalog import Catalog
from facade.model.collection import Collection, Style


class OriginKind(Enum):
    """The values are those of operation ids."""

    DATASET = "dataset"
    COLLECTION = "collection"
    STYLE = "collection.style"

    @property
    def template(self) -> str:
        return _TEMPLATES[self]


_TEMPLATES = {
    OriginKind.DATASET: "",
    OriginKind.COLLECTION: "/collections/{collectionId}",
    OriginKind.STYLE: "/collections/{collectionId}/styles/{styleId}",
}


@dataclass(frozen=True, slots=True)
class Origin:
    collection: Collection | None = None
    style: Style | None = None

    @classmethod
    def resolve(cls, catalog: Catalog, collection_id: str | None, style_id: str | None) -> Origin:
        if collection_id is None:
            return cls()
        collection = catalog.collection(collection_id)
        return cls(collection, None if style_id is None else collection.style(style_id))

    @property
    def path(self) -> str:
        """Its path from the root. Ids are path-safe, so nothing needs escaping."""
        if self.collection is None:
            return ""
        path = f"/collections/{self.collection.id}"
        return f"{path}/styles/{self.style.id}" if self.style else path
