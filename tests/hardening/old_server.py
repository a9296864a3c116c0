"""The demo's old server behind a scripted upstream, so that its data calls can be made to fail."""

from functools import lru_cache

from werkzeug.test import Client

from facade.demo.server import app
from tests.support.scripted import Answer, ScriptedUpstream


@lru_cache(maxsize=512)
def _drawn(target):
    answer = Client(app).get(target)
    return answer.data, answer.content_type


class OldServer(ScriptedUpstream):
    """While `fault` is set it answers in place of everything but the stored Capabilities."""

    def __init__(self, port=0):
        super().__init__(port)
        self.fault = None
        self.on(self._answer_data)
        self.on(self.sound, request="GetCapabilities")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()

    def entry(self, **more):
        return {"id": "old", "url": f"{self.url}/ows", "mount": ["/ows"], **more}

    def sound(self, seen):
        body, media_type = _drawn(seen.target)
        return Answer(body.replace(b"http://localhost", self.url.encode()), media_type)

    def _answer_data(self, seen):
        fault = self.fault or self.sound
        return fault(seen) if callable(fault) else fault
