"""What GDAL's command line makes of a raster file."""

import json
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from tests.support.needs import program


def read_by_gdal(body, extension):
    """GDAL's description of the file, and its values as bands × rows × columns."""
    with tempfile.TemporaryDirectory() as folder:
        file, plain = Path(folder, f"file.{extension}"), Path(folder, "plain.bin")
        file.write_bytes(body)
        info = json.loads(subprocess.check_output([program("gdalinfo"), "-json", file]))
        options = ["-q", "-of", "ENVI", "-ot", "Float64", "-co", "INTERLEAVE=BSQ"]
        subprocess.run([program("gdal_translate"), *options, file, plain], check=True)
        width, height = info["size"]
        return info, np.fromfile(plain).reshape(-1, height, width)


def pixel_centres(info):
    """The x and y of each pixel, by GDAL's georeference."""
    x, x_across, x_down, y, y_across, y_down = info["geoTransform"]
    rows, columns = np.indices(info["size"][::-1]) + 0.5
    return x + x_across * columns + x_down * rows, y + y_across * columns + y_down * rows
