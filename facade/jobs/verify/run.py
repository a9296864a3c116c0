"""Examining many collections."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from wsgiref.types import WSGIApplication

from facade.engine.runtime import Runtime
from facade.jobs.verify.checks import Examination
from facade.jobs.verify.findings import Finding, Result, Verdict
from facade.jobs.verify.subject import Subject
from facade.jobs.verify.witness import Witness
from facade.model.collection import Collection

_AT_ONCE = 3


def spread_sample(collections: Sequence[Collection], size: int | None) -> Sequence[Collection]:
    """Evenly spaced, so that two runs examine the same ones."""
    if size is None or size >= len(collections):
        return collections
    return [collections[n * len(collections) // size] for n in range(size)]


def verified(
    app: WSGIApplication, runtime: Runtime, collections: Sequence[Collection]
) -> Iterator[Result]:
    """A result for each collection, and a failed one for each upstream that is down."""
    catalog, clients = runtime.keeper.current, runtime.keeper.clients
    witnesses = {id: Witness(services, clients[id]) for id, services in catalog.services.items()}

    def examine(collection: Collection) -> Result:
        subject = Subject(app, collection.id, catalog.settings.access)
        result = Examination(collection, subject, witnesses[collection.upstream]).run()
        return result.redacted(clients[collection.upstream].redact)

    for id, health in runtime.keeper.health.items():
        if not catalog.services.get(id):
            problem = Finding(Verdict.FAILED, health.problem or "It does not answer.")
            yield Result(f"(upstream {id})", [("Capabilities", problem)])
    with ThreadPoolExecutor(_AT_ONCE) as pool:
        yield from pool.map(examine, collections)
