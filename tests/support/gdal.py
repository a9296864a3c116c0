"""GDAL as an independent reader: the system's for files, and pyogrio's newer one for OGC APIs.

Run as a script, it is `gdal_translate` on the GDAL of the pyogrio wheel.
"""

import ctypes
import json
import subprocess
import sys
from pathlib import Path

import numpy as np

from tests.support.needs import ROOT, missing, program
from tests.support.pictures import rgba


def gdal_info(path, body):
    path.write_bytes(body)
    return json.loads(subprocess.check_output([program("gdalinfo"), "-json", path]))


def gdal_cells(path, body):
    """The x, y and value of each cell's centre."""
    path.write_bytes(body)
    command = [program("gdal_translate"), "-q", "-of", "XYZ", path, "/vsistdout/"]
    return np.loadtxt(subprocess.check_output(command, text=True).splitlines(), unpack=True)


def read_ogcapi(url, folder, box, size, *open_options):
    """The pixels of `box` (x, y), as the OGCAPI driver reads them. Its cache goes in `folder`."""
    window = ["-projwin", box[0], box[3], box[2], box[1], "-outsize", *size, "-of", "PNG"]
    job = json.dumps([f"OGCAPI:{url}", open_options, list(map(str, window)), f"{folder}/out.png"])
    done = subprocess.run(
        [sys.executable, "-m", __name__, job],
        env={"PYTHONPATH": ROOT, "GDAL_DEFAULT_WMS_CACHE_PATH": folder},
        capture_output=True,
        text=True,
    )
    if done.returncode == _ABSENT:
        missing("this pyogrio does not bring its own GDAL")
    assert done.returncode == 0, done.stderr
    return rgba((folder / "out.png").read_bytes())


_ABSENT = 3
_RASTER_WITH_ERRORS = 0x42


def _translate(source, open_options, options, target):
    import pyogrio  # It registers the drivers, and tells GDAL where its data files are.

    bundled = list(Path(pyogrio.__file__).parents[1].glob("pyogrio.libs/libgdal*"))
    gdal = ctypes.CDLL(bundled[0]) if bundled else sys.exit(_ABSENT)

    def call(name, *arguments):
        function = getattr(gdal, name)
        function.restype = ctypes.c_void_p
        return ctypes.c_void_p(function(*arguments) or sys.exit(f"{name} failed"))

    def listed(texts):
        return (ctypes.c_char_p * (len(texts) + 1))(*map(str.encode, texts))

    opened = call(
        "GDALOpenEx", source.encode(), _RASTER_WITH_ERRORS, None, listed(open_options), None
    )
    settings = call("GDALTranslateOptionsNew", listed(options), None)
    gdal.GDALClose(call("GDALTranslate", target.encode(), opened, settings, None))


if __name__ == "__main__":
    _translate(*json.loads(sys.argv[1]))
