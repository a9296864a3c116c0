"""A fetcher over a scripted upstream, with no catalog or web layer around it."""

import time

from facade.config.settings import Settings
from facade.engine.context import Context
from facade.engine.fetch import Fetcher
from facade.model.collection import Collection
from facade.model.deadline import Deadline
from facade.model.errors import UpstreamError
from facade.model.payload import Payload
from facade.telemetry.metrics import Metrics
from facade.upstream.call import Call
from facade.upstream.client import UpstreamClient


def checked(reply):
    if reply.status == 404:
        return Payload(b"", "image/png")
    if reply.body.startswith(b"<"):
        raise UpstreamError("The upstream sent an exception report.")
    return Payload(reply.body, reply.media_type)


class Worker:
    """Stands for one worker process. Those with the same `state_dir` or Redis share a store."""

    def __init__(self, origin, state_dir, upstream=None, **cache):
        entry = {"id": "old", "url": origin, **(upstream or {})}
        settings = Settings(upstreams=[entry], state_dir=state_dir, cache=cache)
        self.url = origin
        self.metrics = Metrics()
        self.client = UpstreamClient(settings.upstreams[0], settings.limits, self.metrics)
        self.fetcher = Fetcher(settings, lambda: {"old": self.client}, self.metrics)
        self.collection = Collection("roads", "roads", "Roads", upstream="old")

    def context(self, seconds=20):
        return Context(self.fetcher, None, Deadline.after(seconds))

    def key(self, path):
        return self.fetcher.keys.entry([self.collection], path)

    def get(self, path="/a", context=None):
        call = Call(self.url + path)
        return self.fetcher.fetch(self.key(path), "old", call, checked, context or self.context())

    def get_word(self, index, path="/words", count=4):
        """One of the entries that a single answer of `count` words yields."""
        batch = [self.key(f"{path} {n}") for n in range(count)]

        def split(reply):
            return [Payload(word, "text/plain") for word in reply.body.split()]

        call = Call(self.url + path)
        return self.fetcher.fetch_many(batch[index], batch, "old", call, split, self.context())

    def join(self, *paths):
        """An entry that is made from others."""

        def maker(context):
            parts = self.fetcher.in_parallel("old", lambda p: self.get(p, context), paths, context)
            return Payload(b"+".join(part.body for part in parts), "text/plain")

        return self.fetcher.make(self.key(paths), maker, self.context())

    def close(self):
        self.fetcher.close()
        self.client.close()
        self.metrics.close()


class Clock:
    """Moves the time of day on, so that entries expire without a test's waiting."""

    def __init__(self, monkeypatch):
        self._ahead = 0
        real = time.time
        monkeypatch.setattr(time, "time", lambda: real() + self._ahead)

    def advance(self, seconds):
        self._ahead += seconds
