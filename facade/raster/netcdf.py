"""Writing netCDF-4 by the CF conventions."""

from __future__ import annotations

import contextlib
import re
import threading
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np
import pyproj

from facade.model.crs import CRS84, EPSG_4326, Crs
from facade.model.requests import View
from facade.raster.image import Cells, Raster

if TYPE_CHECKING:
    from netCDF4 import Dataset

GRID_MAPPING = "crs"
LONGITUDE = {"standard_name": "longitude", "units": "degrees_east"}
LATITUDE = {"standard_name": "latitude", "units": "degrees_north"}
_LIBRARY = threading.Lock()  # netCDF-C is not thread-safe, and netCDF4 releases the GIL.


@dataclass(frozen=True, slots=True)
class Variable:
    """`dimensions` name the axes of `values`, and take their lengths from it."""

    name: str
    dimensions: tuple[str, ...]
    values: Cells
    attributes: Mapping[str, Any] = field(default_factory=dict)
    nodata: float | None = None


def write_netcdf(variables: Sequence[Variable], attributes: Mapping[str, Any]) -> bytes:
    """Names are made legal and unique; keep the original text in `long_name`."""
    with _LIBRARY, _dataset() as dataset:
        dataset.setncatts({"Conventions": "CF-1.9", **attributes})
        for variable in variables:
            _add(dataset, variable)
        return bytes(dataset.close())


def grid_variables(
    raster: Raster, view: View, band_names: Sequence[str], suffix: str = ""
) -> list[Variable]:
    """A variable for each band, after those of the axes; add one `crs_variable` to the file.

    With a `suffix` on their names, several grids can share a file.
    """
    cell_x, cell_y = view.cell_size
    xs = view.box.min_x + (np.arange(view.width) + 0.5) * cell_x
    ys = view.box.max_y - (np.arange(view.height) + 0.5) * cell_y
    if view.crs.is_geographic:
        x, y, about_x, about_y = f"lon{suffix}", f"lat{suffix}", LONGITUDE, LATITUDE
    else:
        unit = view.crs.metres_per_unit
        x, y, units = f"x{suffix}", f"y{suffix}", "m" if unit == 1 else f"{unit!r} m"
        about_x = {"standard_name": "projection_x_coordinate", "units": units}
        about_y = {"standard_name": "projection_y_coordinate", "units": units}
    return [
        Variable(x, (x,), xs, {**about_x, "axis": "X"}),
        Variable(y, (y,), ys, {**about_y, "axis": "Y"}),
        *(
            Variable(
                name + suffix,
                (y, x),
                raster.cells[..., band],
                {"long_name": name, "grid_mapping": GRID_MAPPING},
                raster.nodata,
            )
            for band, name in enumerate(band_names)
        ),
    ]


@lru_cache(maxsize=64)
def crs_variable(crs: Crs) -> Variable:
    """What the attribute `grid_mapping` refers to. List it first, so that it keeps its name."""
    definition = pyproj.CRS.from_user_input((EPSG_4326 if crs == CRS84 else crs).code)
    return Variable(GRID_MAPPING, (), np.zeros((), np.int32), definition.to_cf())


@contextlib.contextmanager
def _dataset() -> Iterator[Dataset]:
    import netCDF4

    dataset = netCDF4.Dataset("answer.nc", "w", memory=1)
    try:
        yield dataset
    finally:
        if dataset.isopen():
            dataset.close()


def _add(dataset: Dataset, variable: Variable) -> None:
    values = variable.values
    for dimension, length in zip(variable.dimensions, values.shape, strict=True):
        if dimension not in dataset.dimensions:
            dataset.createDimension(dimension, length)
    name = _legal(variable.name)
    while name in dataset.variables:
        name += "_"
    is_text = values.dtype.kind in "UO"
    stored = dataset.createVariable(
        name,
        str if is_text else values.dtype,
        variable.dimensions,
        compression="zlib" if values.ndim and not is_text else None,
        complevel=1,
        fill_value=False if variable.nodata is None else variable.nodata,
    )
    stored.setncatts(dict(variable.attributes))
    stored.set_auto_maskandscale(False)
    stored[...] = values.astype(object) if is_text else values


def _legal(name: str) -> str:
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    plain = re.sub(r"\W", "_", plain)[:200]
    return plain if plain[:1].isalpha() else f"v{plain}"
