"""Things a test needs that a machine may lack. Outside CI their absence is a skip."""

import os
import shutil
import socket
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
SHARED = Path(os.environ.get("FACADE_SHARED", ROOT.parent / "shared"))


def missing(reason):
    if os.environ.get("CI"):
        pytest.fail(f"{reason}, and CI skips nothing")
    pytest.skip(reason)


def shared(relative):
    """A path in the folder of third-party standards, schemas and documents."""
    path = SHARED / relative
    if not path.exists():
        missing(f"the third-party material {relative} is not at {SHARED}; set FACADE_SHARED")
    return path


def program(name):
    search = os.environ.get("PATH", "") + os.pathsep + "/usr/sbin"
    return shutil.which(name, path=search) or missing(f"{name} is not installed")


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def corpus_files(*folders):
    """Names like `wms/x.xml` to parametrise by; without the corpus, one that will skip."""
    found = [
        f"{folder}/{path.name}"
        for folder in folders
        for path in sorted((SHARED / "corpus" / folder).glob("*.xml"))
    ]
    return found or [f"{folders[0]}/absent.xml"]
