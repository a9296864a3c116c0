"""What one app keeps between requests."""

from collections.abc import Sequence

from flask import Flask

from facade.config.loading import ConfigSource
from facade.engine.runtime import Runtime
from facade.migration.usage import Usage
from facade.protocols.ogcapi.declarations import Part
from facade.web.access import Gate
from facade.web.documents import DocumentCache


class WebRuntime(Runtime):
    def __init__(
        self, config: ConfigSource | None, urls: Sequence[str], parts: Sequence[Part]
    ) -> None:
        super().__init__(config, urls)
        self.parts = parts
        self.gate = Gate()
        self.documents = DocumentCache()
        self.usage = Usage(self.settings)

    def close(self) -> None:
        self.usage.close()
        super().close()


def runtime_of(app: Flask) -> WebRuntime:
    runtime: WebRuntime = app.extensions["facade"]
    return runtime
