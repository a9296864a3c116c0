"""The store for several machines."""

from __future__ import annotations

import contextlib
import math
import secrets
import threading
import time
from collections.abc import Collection, Iterator, Sequence
from typing import Any

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from facade.cache.entry import FORMAT_VERSION
from facade.cache.store import Claim, Record, StoreError
from facade.model.errors import ConfigError
from facade.model.forking import in_forked_child

_PREFIX = f"facade:{FORMAT_VERSION}:"
_ENTRY = f"{_PREFIX}entry:"
_GENERATION = f"{_PREFIX}generation"
_TIMEOUT = 0.5  # Seconds. The URL's own `socket_timeout` and the like win.
_CONNECTIONS = 16
_LARGEST = 32_000_000  # A larger value would hold up every other client of the server.
_LONGEST_LIFE = 10 * 365 * 86400
_BAR_LIFE = 86400
_LEASE_MS = 3000  # A living holder renews it every third of that.

# Bars go by the server's clock, since the machines' own may differ.
_NOW = "local clock = redis.call('TIME'); local now = clock[1] + clock[2] / 1e6\n"
# A full Redis lets a script write once it has deleted something, and a purge must work just then.
_REPLACE = """
for _, key in ipairs(KEYS) do
  redis.call('DEL', key)
  redis.call('SET', key, value, 'EX', ARGV[2])
end
"""
_BAR = _NOW + "local value = now + ARGV[1]" + _REPLACE
_ADVANCE = "local value = ARGV[1]" + _REPLACE
_PUT = (
    _NOW
    + """
local count = (#ARGV - 1) / 2
for i = count + 1, #KEYS do
  if tonumber(redis.call('GET', KEYS[i]) or 0) >= now - ARGV[1] then return 0 end
end
for i = 1, count do redis.call('SET', KEYS[i], ARGV[2 * i], 'EX', ARGV[2 * i + 1]) end
return 1
"""
)
_POLL = """
local outcome = redis.call('GET', KEYS[2])
if outcome then return {'outcome', outcome} end
redis.call('SET', KEYS[1], ARGV[1], 'NX', 'PX', ARGV[2])
return {'holder', redis.call('GET', KEYS[1])}
"""
_IF_OURS = "if redis.call('GET', KEYS[1]) ~= ARGV[1] then return end\n"
_RENEW = _IF_OURS + "redis.call('PEXPIRE', KEYS[1], ARGV[2])"
_RELEASE = (
    _IF_OURS + "redis.call('DEL', KEYS[1]); redis.call('SET', KEYS[2], ARGV[2], 'PX', ARGV[3])"
)


class RedisStore:
    """Every key starts with `facade:` and the format version, and has an expiry.

    So `maxmemory-policy volatile-lru` can evict all of them, and spare the usage counts.
    """

    def __init__(self, url: str) -> None:
        try:
            pool = redis.BlockingConnectionPool.from_url(
                url,
                max_connections=_CONNECTIONS,
                timeout=_TIMEOUT,
                socket_timeout=_TIMEOUT,
                socket_connect_timeout=_TIMEOUT,
                # One more try mends a connection that was dropped while idle.
                retry=Retry(NoBackoff(), 1, (redis.ConnectionError,)),
            )
            # An unknown option shows only when a connection is made; this opens no socket.
            pool.connection_class(**pool.connection_kwargs)
        except (TypeError, ValueError, redis.RedisError) as error:
            raise ConfigError(f"cache.url cannot be used: {error}") from None
        self._pool = pool
        self._client = redis.Redis(connection_pool=pool)
        self._leases = _Leases()

    def get(self, name: str) -> bytes | None:
        value = self.command("GET", _ENTRY + name)
        return value if isinstance(value, bytes) else None

    def put(self, records: Sequence[Record], tags: Collection[str], age: float) -> bool:
        # An answer too large to keep must not leave its predecessor in place.
        self.delete([record.name for record in records if len(record.value) > _LARGEST])
        keys, values = [], list[object]([age])
        for name, value, useful_for in records:
            if len(value) <= _LARGEST:
                keys.append(_ENTRY + name)
                values += value, math.ceil(min(useful_for, _LONGEST_LIFE))
        return bool(self.script(_PUT, [*keys, *_bars(tags)], values))

    def names(self, tags: Collection[str]) -> Iterator[list[str]]:
        pattern = f"{_ENTRY}*{next(iter(tags))}*" if len(tags) == 1 else f"{_ENTRY}*"
        cursor = None
        while cursor != 0:
            cursor, keys = self.command("SCAN", cursor or 0, "MATCH", pattern, "COUNT", 2000)
            yield [key.decode().removeprefix(_ENTRY) for key in keys]

    def delete(self, names: Sequence[str]) -> int:
        return int(self.command("UNLINK", *(_ENTRY + name for name in names))) if names else 0

    def bar(self, tags: Collection[str], seconds: float) -> None:
        self.script(_BAR, _bars(tags), [seconds, _BAR_LIFE])

    def generation(self) -> object:
        return self.command("GET", _GENERATION)

    def advance(self) -> None:
        # Its loss is a change too, and so costs no more than one emptying of the hot tiers.
        self.script(_ADVANCE, [_GENERATION], [secrets.token_hex(8), _LONGEST_LIFE])

    def claim(self, name: str) -> Claim:
        return _RedisClaim(self, self._leases, name)

    def close(self) -> None:
        self._pool.disconnect()

    def script(self, source: str, keys: Sequence[str], values: Sequence[object]) -> Any:
        # Sent whole: they are short, and a restarted server has forgotten their digests.
        return self.command("EVAL", source, len(keys), *keys, *values)

    def command(self, *words: object) -> Any:
        try:
            return self._client.execute_command(*words)  # type: ignore[no-untyped-call]
        except (redis.RedisError, OSError) as error:
            raise StoreError(f"Redis: {error}") from error


class _RedisClaim:
    """A key that holds its owner's token for as long as the owner renews it."""

    def __init__(self, store: RedisStore, leases: _Leases, name: str) -> None:
        self._store = store
        self._leases = leases
        self._key = f"{_PREFIX}claim:{name}"
        self._token = secrets.token_hex(12)
        self._holder = ""

    def poll(self) -> bool | bytes:
        kind, value = self._store.script(_POLL, self._keys(), [self._token, _LEASE_MS])
        if kind == b"outcome":
            return bytes(value)
        self._holder = bytes(value).decode()
        if self._holder == self._token:
            self._leases.add(self)
        return self._holder == self._token

    def renew(self) -> None:
        self._store.script(_RENEW, [self._key], [self._token, _LEASE_MS])

    def release(self, outcome: bytes) -> None:
        if self._holder == self._token:
            self._leases.discard(self)
            self._store.script(_RELEASE, self._keys(), [self._token, outcome, _LEASE_MS])

    def _keys(self) -> list[str]:
        return [self._key, f"{_PREFIX}outcome:{self._holder}"]


class _Leases:
    """Renews the claims that this process holds, on a thread that runs while there are any."""

    _running: bool

    def __init__(self) -> None:
        self._reset()
        in_forked_child(self._reset)

    def add(self, claim: _RedisClaim) -> None:
        with self._lock:
            self._held.add(claim)
            if not self._running:
                threading.Thread(target=self._renew, name="cache-leases", daemon=True).start()
                self._running = True

    def discard(self, claim: _RedisClaim) -> None:
        with self._lock:
            self._held.discard(claim)

    def _reset(self) -> None:
        self._lock = threading.Lock()
        self._held: set[_RedisClaim] = set()
        self._running = False

    def _renew(self) -> None:
        while True:
            time.sleep(_LEASE_MS / 3000)
            with self._lock:
                held = list(self._held)
                if not held:
                    self._running = False
                    return
            # A lease that lapses costs one more fetch, and the store's users report the fault.
            with contextlib.suppress(StoreError):
                for claim in held:
                    claim.renew()


def _bars(tags: Collection[str]) -> list[str]:
    return [f"{_PREFIX}bar:{tag}" for tag in tags]
