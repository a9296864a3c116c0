"""One request to an OGC API operation."""

from collections.abc import Callable, Mapping

import orjson
from flask import Response

from facade.model.collection import Collection
from facade.model.formats import Format
from facade.protocols.ogcapi.declarations import Json, Operation
from facade.protocols.ogcapi.negotiation import negotiate
from facade.protocols.ogcapi.origins import Origin
from facade.protocols.ogcapi.parameters.collections import COLLECTIONS, check_local
from facade.protocols.ogcapi.query import read_query
from facade.protocols.ogcapi.site import TOKEN
from facade.web.pages.rendering import PAGE_TYPE, as_page, render_page
from facade.web.visit import Visit


class ApiVisit(Visit):
    """`variables` are those of the path. `formats` all suit the client equally; see `format`."""

    def read(self, operation: Operation, variables: Mapping[str, str]) -> None:
        self.operation = operation
        self.variables = variables
        self.origin = Origin.resolve(
            self.catalog, variables.get("collectionId"), variables.get("styleId")
        )
        if self.origin.collection:
            self.collections = (self.origin.collection.id,)
        pairs = self.request.args.items(multi=True)
        self.query = read_query(operation, (pair for pair in pairs if pair[0].lower() != TOKEN))
        if COLLECTIONS in self.query:
            check_local(self.query, (self.site.base, self.request.host_url))
        self.offer(operation.formats)

    def offer(self, formats: tuple[Format, ...]) -> None:
        """Choose among these: for a resource that has only some of its operation's formats."""
        accept = self.request.headers.get("Accept", "")
        self.formats = negotiate(
            formats, self.query.format, self.variables.get("extension"), accept
        )

    @property
    def format(self) -> Format:
        return self.formats[0]

    @property
    def collection(self) -> Collection:
        """For operations that are served only below a collection."""
        assert self.origin.collection is not None
        return self.origin.collection

    @property
    def is_negotiated(self) -> bool:
        """Whether the format was left to `Accept`."""
        return not (self.query.format or "extension" in self.variables)

    def document(self, build: Callable[[], Json], *, cache: bool = True) -> Response:
        """Answer with a JSON document, or with its page if the format is HTML.

        Pass `cache=False` if it depends on more than the URL and the catalog, or is one of many.
        """
        is_page = self.format is Format.HTML

        def encode() -> bytes:
            return render_page(self, build()) if is_page else to_json(build())

        media_type = PAGE_TYPE if is_page else self.format.media_type
        key = (self.request.path, *self.query.given.items())
        response = (
            self.cached(key, media_type, encode) if cache else self.fresh(encode(), media_type)
        )
        return as_page(response) if is_page else response


def to_json(document: object) -> bytes:
    return orjson.dumps(document, option=orjson.OPT_SERIALIZE_NUMPY)
