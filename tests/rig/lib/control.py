"""The work behind `rig up` and `rig down`. Standard library only.

`up` fills DIR/rig-state from the templates in conf/ and leaves one supervisor running. The
supervisor owns nginx and the FastCGI workers; `down` only ever signals that supervisor.
Every server runs with rig-state as its working folder and all configured paths are relative,
so DIR may be long or contain spaces.
"""

import csv
import ctypes
import http.client
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import time
import zipfile
from pathlib import Path

RIG = Path(__file__).resolve().parent.parent
USER, PASSWORD, KEY = "rig", "rig-password", "rig-key-123"
ALL_CRS = "EPSG:4326 CRS:84 EPSG:3857 EPSG:3395 EPSG:2056 EPSG:27700 EPSG:3035"
PR_SET_PDEATHSIG = 1


def fill(template, target, **values):
    text = (RIG / "conf" / template).read_text("utf-8")
    target.write_text(re.sub(r"@([A-Z_]+)@", lambda m: str(values[m[1]]), text), "utf-8")


def generate(state, port, qgis):
    base = f"http://127.0.0.1:{port}"
    if state.exists():
        shutil.rmtree(state)
    for name in ("run", "cache", "locks", "temp", "static/1.0.0"):
        (state / name).mkdir(parents=True)
    for source in (RIG / "data").rglob("*"):
        if source.is_file() and source.suffix != ".zip":
            target = state / source.relative_to(RIG)
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(source, target)
    with zipfile.ZipFile(RIG / "data/static-tiles.zip") as archive:
        archive.extractall(state / "static/1.0.0")

    with open(RIG / "data/weather.csv") as table:
        weather = list(csv.DictReader(table))
    times = list(dict.fromkeys(row["time"] for row in weather))
    heights = list(dict.fromkeys(row["elevation"] for row in weather))

    for name, url, crs, size in (
        ("main", "/mapserver?", ALL_CRS, 4096),
        ("limited", "/limited?", "EPSG:4326", 1024),
        ("auth", "/auth?", ALL_CRS, 4096),
        ("key", f"/key?key={KEY}&", ALL_CRS, 4096),
    ):
        fill(
            "rig.map",
            state / f"{name}.map",
            URL=base + url,
            TITLE=f"Rig MapServer ({name})",
            CRS=crs,
            WFS_CRS=crs.replace(" CRS:84", ""),
            MAXSIZE=size,
            TIMES=",".join(times),
            ELEVATIONS=",".join(heights),
        )
    fill("mapserver.conf", state / "mapserver.conf")
    fill("info.html", state / "info.html")
    fill("pixel.html", state / "pixel.html")
    fill(
        "mapcache.xml",
        state / "mapcache.xml",
        BASE=base,
        TIMES="".join(f"<value>{t}</value>" for t in times),
        ELEVATIONS="".join(f"<value>{h}</value>" for h in heights),
    )
    fill("WMTSCapabilities.xml", state / "static/1.0.0/WMTSCapabilities.xml", BASE=base)
    fill(
        "nginx.conf",
        state / "nginx.conf",
        PORT=port,
        KEY=KEY,
        USER="user root;" if os.geteuid() == 0 else "",
        QGIS="" if qgis else "return 404;",
    )
    (state / "passwords").write_text(f"{USER}:{{PLAIN}}{PASSWORD}\n")

    endpoints = {
        "RIG_BASE": base,
        "RIG_WMS": f"{base}/mapserver",
        "RIG_WFS": f"{base}/mapserver",
        "RIG_WMS_LIMITED": f"{base}/limited",
        "RIG_WMS_AUTH": f"{base}/auth",
        "RIG_WMS_KEY": f"{base}/key",
        "RIG_WMTS_KVP": f"{base}/mapcache/wmts",
        "RIG_WMTS_REST": f"{base}/mapcache/wmts/1.0.0/WMTSCapabilities.xml",
        "RIG_WMTS_STATIC": f"{base}/static/1.0.0/WMTSCapabilities.xml",
    }
    if qgis:
        fill("rig.qgs", state / "rig.qgs")
        endpoints["RIG_QGIS_OWS"] = f"{base}/qgis"
    return endpoints


def birth(pid):
    """When a live process started (None once it has ended); tells a reused pid apart."""
    try:
        fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    except OSError:
        return None
    return None if fields[0] == "Z" else fields[19]


def supervisor_pid(state):
    try:
        pid, born = (state / "run/supervisor").read_text().split()
    except (OSError, ValueError):
        return None
    return int(pid) if birth(pid) == born else None


def supervise(workers, qgis):
    """Run the servers until told to stop, replacing FastCGI workers that die."""
    libc = ctypes.CDLL(None)
    here = Path.cwd()
    common = {
        "PATH": "/usr/sbin:/usr/bin:/bin",
        "LANG": "C.UTF-8",
        "HOME": str(here / "temp"),
        "TMPDIR": str(here / "temp"),
    }
    stop = []
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: stop.append(True))

    def start(command, env, stdin, parting_signal):
        return subprocess.Popen(
            command,
            env=common | env,
            stdin=stdin,
            preexec_fn=lambda: libc.prctl(PR_SET_PDEATHSIG, int(parting_signal)),
        )

    pools = [
        ("mapserver", "/usr/bin/mapserv", workers, {"MAPSERVER_CONFIG_FILE": "mapserver.conf"}),
        (
            "mapcache",
            "/usr/lib/cgi-bin/mapcache",
            workers,
            {"MAPCACHE_CONFIG_FILE": "mapcache.xml"},
        ),
    ]
    if qgis:
        pools.append(
            (
                "qgis",
                "/usr/lib/cgi-bin/qgis_mapserv.fcgi",
                min(workers, 2),
                {
                    "QGIS_PROJECT_FILE": str(here / "rig.qgs"),
                    "QT_QPA_PLATFORM": "offscreen",
                    "QGIS_SERVER_LOG_STDERR": "1",
                    "QGIS_SERVER_LOG_LEVEL": "2",
                },
            )
        )
    running = {}
    for name, program, count, env in pools:
        listener = socket.socket(socket.AF_UNIX)  # FastCGI programs accept on their stdin
        listener.bind(f"run/{name}.sock")
        listener.listen(1024)
        recipe = ([program], env, listener, signal.SIGKILL)
        running.update((start(*recipe), recipe) for _ in range(count))
    nginx = start(
        ["/usr/sbin/nginx", "-p", ".", "-c", "nginx.conf", "-e", "stderr"],
        {},
        subprocess.DEVNULL,
        signal.SIGTERM,
    )

    # Deleting DIR also ends the rig, since `down` could no longer find it.
    while not stop and nginx.poll() is None and os.path.exists("nginx.conf"):
        time.sleep(0.1)
        for worker in [w for w in running if w.poll() is not None]:
            print(f"rig: {worker.args[0]} ended with {worker.returncode}, restarting", flush=True)
            recipe = running.pop(worker)
            running[start(*recipe)] = recipe
    nginx.terminate()
    for worker in running:
        worker.kill()
    for child in (nginx, *running):
        child.wait()


def answers(port, path):
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=20)
    try:
        connection.request("GET", path)
        reply = connection.getresponse()
        return reply.status == 200 and b"Capabilities" in reply.read(2000)
    except (OSError, http.client.HTTPException):
        return False
    finally:
        connection.close()


def number(text, what, highest):
    if not text.isdecimal() or not 1 <= int(text) <= highest:
        sys.exit(f"rig: {what} must be a number from 1 to {highest}, not {text!r}")
    return int(text)


def up(folder, port):
    state, listing = folder / "rig-state", folder / "endpoints.env"
    qgis = os.environ.get("RIG_QGIS") == "1"
    workers = number(os.environ.get("RIG_WORKERS", "4"), "RIG_WORKERS", 64)
    down(folder)
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind(("127.0.0.1", port))
        except OSError as error:
            sys.exit(f"rig: cannot use port {port}: {error.strerror}")
    endpoints = generate(state, port, qgis)
    (folder / "error.log").write_text("")
    with open(folder / "error.log", "a") as log:
        supervisor = subprocess.Popen(
            [
                sys.executable,
                "-IB",
                str(RIG / "lib/control.py"),
                "supervise",
                str(workers),
                str(int(qgis)),
            ],
            cwd=state,
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            preexec_fn=os.setpgrp,
        )
    (state / "run/supervisor").write_text(f"{supervisor.pid} {birth(supervisor.pid)}\n")

    waiting = [
        "/static/1.0.0/WMTSCapabilities.xml",
        "/mapcache/wmts/1.0.0/WMTSCapabilities.xml",
        "/mapserver?SERVICE=WMS&REQUEST=GetCapabilities",
    ]
    if qgis:
        waiting.append("/qgis?SERVICE=WMS&REQUEST=GetCapabilities")
    deadline = time.monotonic() + 60
    while waiting:
        if answers(port, waiting[0]):
            waiting.pop(0)
        elif supervisor.poll() is not None or time.monotonic() > deadline:
            down(folder)
            tail = (folder / "error.log").read_text(errors="replace")[-2000:]
            sys.exit(f"rig: no good answer from {waiting[0]}; error.log ends with:\n{tail}")
        else:
            time.sleep(0.05)
    time.sleep(0.1)  # let the last readiness probe reach the log before it is emptied
    (folder / "access.log").write_text("")
    listing.write_text("".join(f"{name}={url}\n" for name, url in endpoints.items()))
    print(listing.read_text(), end="")


def down(folder):
    state = folder / "rig-state"
    for how in (signal.SIGTERM, signal.SIGKILL):
        if pid := supervisor_pid(state):
            os.kill(pid, how)
            deadline = time.monotonic() + 10
            while supervisor_pid(state) and time.monotonic() < deadline:
                time.sleep(0.02)
    if state.exists():
        (state / "run/supervisor").unlink(missing_ok=True)
        (folder / "endpoints.env").unlink(missing_ok=True)


if __name__ == "__main__":
    try:
        if sys.argv[1] == "up":
            up(Path(sys.argv[2]).resolve(), number(sys.argv[3], "PORT", 65535))
        elif sys.argv[1] == "down":
            down(Path(sys.argv[2]).resolve())
        else:
            supervise(int(sys.argv[2]), sys.argv[3] == "1")
    except OSError as error:
        sys.exit(f"rig: {error}")
