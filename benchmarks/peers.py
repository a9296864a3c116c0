"""The servers that the façade is measured against, each with two workers."""

import contextlib
import json
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from benchmarks.servers import ROOT, WORKERS, Server, configured, free_port, nginx, running, scratch
from benchmarks.upstream import LEVELS, Upstream, layer_formats

MAPCACHE = Path("/usr/lib/cgi-bin/mapcache")
_VENV = ROOT / ".venv-peers"
_PACKAGES = ("MapProxy==7.0.0", "pyproj", "gunicorn[fast,gevent]>=27,<28")
_CRSS = ("EPSG:3857", "EPSG:4326", "CRS:84", "EPSG:3035")


@contextlib.contextmanager
def mapproxy(
    upstream: Upstream,
    worker_class: str,
    *,
    layers: int = 2,
    levels: int = LEVELS,
    stores: bool = True,
    paletted: bool = True,
) -> Iterator[Server]:
    """With our JPEG quality, and bilinear resampling, which is twice as fast as its default."""
    _install()
    with scratch() as folder:
        config = _mapproxy_layers(upstream, layers, stores) | {
            "services": {
                "ogcapi": {"map_srs": _CRSS, "default_dataset_layers": ["jpeg"]},
                "wmts": {"restful": True},
                "wms": {"srs": _CRSS},
            },
            "grids": {"WebMercatorQuad": {"base": "GLOBAL_WEBMERCATOR", "num_levels": levels}},
            "globals": {
                "cache": {"base_dir": str(folder / "cache")},
                "image": {
                    "resampling_method": "bilinear",
                    "paletted": paletted,
                    "jpeg_quality": 85,
                },
            },
        }
        port, file = free_port(), folder / "mapproxy.yaml"
        file.write_text(json.dumps(config))
        command = [_VENV / "bin/gunicorn", "-b", f"127.0.0.1:{port}", "-w", WORKERS]
        command += ["-k", worker_class, "--threads", 32 if worker_class == "gthread" else 1]
        command += ["--no-control-socket", "--timeout", 120, "--keep-alive", 75]
        command += [f"mapproxy.wsgiapp:make_wsgi_app('{file}')"]
        with running([command], folder, port, "/ogcapi/conformance?f=json") as server:
            yield server


@contextlib.contextmanager
def mapcache(upstream: Upstream) -> Iterator[Server]:
    """As FastCGI behind nginx, with the layer `jpeg` in its disk cache."""
    with scratch() as folder:
        port, sockets = free_port(), [folder / f"{number}.sock" for number in range(WORKERS)]
        pool = " ".join(f"server unix:{socket} max_fails=0;" for socket in sockets)
        commands = [
            *(["spawn-fcgi", "-n", "-s", socket, "--", MAPCACHE] for socket in sockets),
            nginx(folder, configured("mapcache.conf", folder, port=port, sockets=pool)),
        ]
        config = configured("mapcache.xml", folder, tiles=upstream.folder)
        ready = "/wmts/1.0.0/WMTSCapabilities.xml"
        with running(commands, folder, port, ready, MAPCACHE_CONFIG_FILE=config) as server:
            yield server


@contextlib.contextmanager
def bare(upstream: Upstream) -> Iterator[Server]:
    with scratch() as folder:
        port = free_port()
        command = [sys.executable, "-m", "benchmarks.bare", port, WORKERS, upstream.folder]
        with running([command], folder, port, "/4/0/0.jpg", PYTHONPATH=ROOT) as server:
            yield server


def _mapproxy_layers(upstream: Upstream, count: int, stores: bool) -> dict[str, Any]:
    formats = layer_formats(count)
    return {
        "layers": [{"name": name, "title": name, "sources": [name]} for name, _, _ in formats],
        "caches": {
            name: {
                "grids": ["WebMercatorQuad"],
                "format": f"image/{kind}",
                "sources": [f"{name}_tiles"],
                "disable_storage": not stores,
            }
            for name, kind, _ in formats
        },
        "sources": {
            f"{name}_tiles": {
                "type": "tile",
                "grid": "WebMercatorQuad",
                "url": f"{upstream.tiles_url}/{name}/%(z)s/%(y)s/%(x)s.{extension}",
            }
            for name, _, extension in formats
        },
    }


def _install() -> None:
    if not (_VENV / "bin/mapproxy-util").exists():
        print(f"Installing MapProxy in {_VENV.name}", file=sys.stderr)
        subprocess.run([sys.executable, "-m", "venv", _VENV], check=True)
        subprocess.run([_VENV / "bin/pip", "install", "--quiet", *_PACKAGES], check=True)
