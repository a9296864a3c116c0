"""Everything long-lived that answering takes, put together once for a server or a job."""

from collections.abc import Sequence
from functools import partial

from facade.catalog.catalog import Catalog
from facade.catalog.keeper import CatalogKeeper
from facade.config.loading import ConfigSource, config_path, load_settings
from facade.engine.context import Context
from facade.engine.fetch import Fetcher
from facade.model.deadline import Deadline
from facade.telemetry.metrics import Metrics


class Runtime:
    """`settings` are those at the start; `catalog.settings` follow the config file."""

    def __init__(self, config: ConfigSource | None = None, urls: Sequence[str] = ()) -> None:
        path = config_path(config)
        load = partial(load_settings, path or config, urls)
        self.settings = load()
        self.metrics = Metrics(self.settings.state_dir / "metrics")
        self.keeper = CatalogKeeper(self.settings, self.metrics, load if path else None, path)
        self.fetcher = Fetcher(self.settings, lambda: self.keeper.clients, self.metrics)

    def start(self, *, patient: bool = False) -> None:
        """Load the first catalog, from the upstreams or from the snapshot. A job is `patient`."""
        self.keeper.start(patient=patient)

    @property
    def catalog(self) -> Catalog:
        return self.keeper.catalog

    def context(
        self, catalog: Catalog | None = None, request_id: str = "", via: str = ""
    ) -> Context:
        """For one request, whose time starts now. `catalog` is the part that its client may see."""
        catalog = catalog or self.catalog
        deadline = Deadline.after(catalog.settings.request_timeout, request_id, via)
        return Context(self.fetcher, catalog, deadline)

    def close(self) -> None:
        self.fetcher.close()
        self.keeper.close()
        self.metrics.close()
