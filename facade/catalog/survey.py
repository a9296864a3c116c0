"""A catalog read afresh from a URL, a config or a Capabilities file, with nothing stored."""

import contextlib
from pathlib import Path

from facade.catalog.build import build_catalog
from facade.catalog.catalog import Catalog
from facade.config.mappings import load_mappings
from facade.config.settings import Settings
from facade.model.deadline import Deadline
from facade.telemetry.metrics import Metrics
from facade.upstream.client import UpstreamClient
from facade.upstream.discovery import discover, read_file


def survey(settings: Settings) -> Catalog:
    mappings = load_mappings(settings.mappings)
    services = {}
    for entry in settings.upstreams:
        with contextlib.closing(UpstreamClient(entry, settings.limits, Metrics())) as client:
            services[entry.id] = discover(client, mappings, Deadline.after(3 * entry.timeout))
    return build_catalog(settings, mappings, services)


def survey_file(path: Path) -> Catalog:
    settings = Settings.model_validate({"upstreams": ["http://file.invalid/"]})
    mappings = load_mappings()
    return build_catalog(
        settings, mappings, {settings.upstreams[0].id: [read_file(path, mappings)]}
    )
