from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from facade.cache.entry import Entry, Freshness, Validators
from facade.cache.hot_tier import HotTier
from facade.cache.keys import Labels, TileKeys, digest, entry_name
from facade.model.collection import Style
from facade.model.formats import Format
from facade.model.payload import Payload
from facade.model.requests import Layer
from facade.model.tiles import TileAddress
from facade.upstream.call import Call


def entry(body, media_type="image/png", etag=""):
    return Entry.of(Payload(body, media_type), 1, Freshness(2, 3, 4), Validators(etag))


def test_different_values_have_different_digests():
    values = [
        *(("a", "b"), ("a,b",), ("a','b",), (("a",), "b"), (b"a", "b"), (None,), ("None",)),
        *((1,), ("1",), (1.5,), (True,), (Format.JSON,), (Format.SCHEMA,), ("\ud800",)),
        *((Call("u"),), (Call("u", (("a", "b"),)),), (Call("u", headers=(("a", "b"),)),)),
    ]
    assert len({digest(*parts) for parts in values}) == len(values)


def test_equal_values_have_one_digest():
    assert digest(1.0, -0.0, np.float64(0.5)) == digest(1, 0, 0.5)
    assert digest({"a": 1, "b": 2}, {3, 4}) == digest({"b": 2, "a": 1}, {4, 3})


def test_value_without_a_stable_spelling_is_refused():
    with pytest.raises(TypeError, match="cache key"):
        digest(object())


@given(st.text(), st.integers(0), st.integers(0))
def test_labels_are_read_back_from_a_name(level, row, col):
    keys = TileKeys(entry_name(["c2", "c1"], ["d"], "s", "anything/at all"), 1, "old")
    labels = Labels.of(keys.at(level, row, col).name)
    assert labels == (["c1", "c2"], ["d"], "s", TileAddress(level, row, col))


def test_key_covers_upstream_layer_style_and_dimensions(make_worker, upstream):
    worker = make_worker()
    roads = worker.collection
    layers = [
        Layer(roads),
        Layer(replace(roads, name="rails")),
        Layer(replace(roads, coverage=True)),
        Layer(roads, Style("night")),
        Layer(roads, dimensions=(("time", "2024"),)),
    ]
    names = [worker.fetcher.keys.entry([layer], "map").name for layer in layers]
    others = [make_worker(f"{upstream.url}/other"), make_worker(upstream={"params": {"k": "v"}})]
    names += [other.key("map").name for other in others]
    assert len(set(names)) == len(names)
    assert make_worker(upstream={"timeout": 5}).key("map").name == names[0]


@given(st.binary(), st.text(), st.text('abc"/ '))
def test_entry_is_read_back_only_whole_and_under_its_name(body, media_type, etag):
    stored = entry(body, media_type, etag)
    data = stored.to_bytes("name")
    assert Entry.from_bytes("name", data) == stored
    assert Entry.from_bytes("other", data) is None
    assert Entry.from_bytes("name", data[:-1]) is None


@pytest.mark.parametrize("size", [0, 5000])
def test_hot_tier_holds_the_recent_within_its_bytes(size):
    tier = HotTier(100_000)
    for n in range(500):
        tier.put(str(n), entry(bytes(size)), tier.epoch)
        assert tier.get("0")
    held = [n for n in range(500) if tier.get(str(n))]
    assert 499 in held
    assert len(held) * max(size, 1000) <= 100_000


def test_hot_tier_refuses_what_was_read_before_it_was_emptied():
    tier = HotTier(100_000)
    epoch = tier.epoch
    tier.clear()
    tier.put("a", entry(b"old"), epoch)
    assert tier.get("a") is None
