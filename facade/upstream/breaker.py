"""The circuit breaker: no calls for a while to what keeps failing to answer.

A layer that keeps failing is cut off alone. The whole server is cut off when it cannot be
connected to, or when several layers fail with no answer in between. An exception report is an
answer, and one that any client can provoke.
"""

import logging
import threading
import time
from dataclasses import dataclass, field

from facade.config.upstream import UpstreamSettings
from facade.model.errors import UpstreamUnavailable
from facade.upstream.urls import Origin

log = logging.getLogger(__name__)

_FIRST_PAUSE = 1.0
_LONGEST_PAUSE = 10.0
_LONGEST_HOLD = 300.0
_SEVERAL_LAYERS = 3
_MOST_CIRCUITS = 1024


@dataclass(slots=True)
class _Circuit:
    failures: float = 0
    cause: str = ""
    pause: float = 0.0  # Zero while it is closed.
    until: float = 0.0
    layers: set[str] = field(default_factory=set)


class Breaker:
    def __init__(self, settings: UpstreamSettings) -> None:
        self._id = settings.id
        self._threshold = settings.breaker
        self._lock = threading.Lock()
        self._circuits: dict[tuple[Origin, str | None], _Circuit] = {}
        self._holds: dict[Origin, float] = {}

    @property
    def is_clear(self) -> bool:
        """Whether nothing is failing, so that a call need not say which layer it is for."""
        return not self._circuits

    @property
    def open_cause(self) -> str | None:
        """Why a whole server is cut off, if one is."""
        with self._lock:
            whole = (circuit for key, circuit in self._circuits.items() if key[1] is None)
            return next((circuit.cause for circuit in whole if circuit.pause), None)

    def admit(self, origin: Origin, layer: str) -> None:
        """Raise while a circuit is open. After each pause one call goes through, as a trial."""
        with self._lock:
            now = time.monotonic()
            found = (self._circuits.get((origin, scope)) for scope in (None, layer))
            tripped = [circuit for circuit in found if circuit and circuit.pause]
            for circuit in tripped:
                if now < circuit.until:
                    raise UpstreamUnavailable(
                        f"Upstream {self._id} keeps failing, and is left alone for a moment: "
                        f"it {circuit.cause}.",
                        retry_after=max(1.0, circuit.until - now),
                    )
            for circuit in tripped:
                circuit.pause = min(2 * circuit.pause, _LONGEST_PAUSE)
                circuit.until = now + circuit.pause

    def note_answer(self, origin: Origin, layer: str) -> None:
        with self._lock:
            self._circuits.pop((origin, layer), None)
            whole = self._circuits.pop((origin, None), None)
        if whole and whole.pause:
            log.info("Upstream %s answers again.", self._id)

    def note_failure(self, origin: Origin, layer: str | None, cause: str, weight: float) -> None:
        """With no `layer`, the failure is the whole server's."""
        if not self._threshold:
            return
        with self._lock:
            for scope in {None, layer}:
                circuit = self._circuits.setdefault((origin, scope), _Circuit())
                circuit.failures += weight
                circuit.cause = cause
                if layer is not None and len(circuit.layers) < _SEVERAL_LAYERS:
                    circuit.layers.add(layer)
                is_its_own = scope == layer or len(circuit.layers) >= _SEVERAL_LAYERS
                if is_its_own and circuit.failures >= self._threshold and not circuit.pause:
                    circuit.pause, circuit.until = _FIRST_PAUSE, time.monotonic() + _FIRST_PAUSE
                    which = "" if scope is None else "one layer of "
                    log.warning("Pausing calls to %supstream %s: it %s.", which, self._id, cause)
            while len(self._circuits) > _MOST_CIRCUITS:
                del self._circuits[next(iter(self._circuits))]

    def hold(self, origin: Origin, seconds: float) -> None:
        """The server has asked, by `Retry-After`, not to be called for so long."""
        with self._lock:
            now = time.monotonic()
            holds = {held: until for held, until in self._holds.items() if until > now}
            holds[origin] = max(holds.get(origin, 0.0), now + min(seconds, _LONGEST_HOLD))
            self._holds = holds

    def held_for(self, origin: Origin) -> float:
        return max(0.0, self._holds.get(origin, 0.0) - time.monotonic())
