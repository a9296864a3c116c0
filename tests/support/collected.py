"""Prints as JSON the tests that a plain run selects from some files, and their classes."""

import contextlib
import json
import sys

import pytest


class _Listing:
    def __init__(self):
        self.tests = {}

    def pytest_collection_finish(self, session):
        for item in session.items:
            if not any(item.get_closest_marker(name) for name in ("skip", "xfail")):
                marks = item.iter_markers("conformance")
                self.tests[item.nodeid] = [uri for mark in marks for uri in mark.args]


if __name__ == "__main__":
    listing = _Listing()
    with contextlib.redirect_stdout(sys.stderr):
        options = ["--collect-only", "-qqq", "--assert=plain", "-p", "no:cacheprovider"]
        status = pytest.main([*options, *sys.argv[1:]], plugins=[listing])
    print(json.dumps(listing.tests))
    sys.exit(status)
