"""Rebuild everything in data/ (see data/SOURCES.md). The rig never runs this itself.

Usage: /usr/bin/python3 make_data.py COUNTRIES.shp CITIES.shp BLUE_MARBLE.jpg
Needs Debian's python3-gdal.
"""

import csv
import itertools
import math
import random
import sys
import zipfile
from pathlib import Path

import numpy as np
from osgeo import gdal, ogr, osr

gdal.UseExceptions()
gdal.SetConfigOption("GDAL_PAM_ENABLED", "NO")
DATA = Path(__file__).resolve().parent.parent / "data"
WGS84 = osr.SpatialReference()
WGS84.ImportFromEPSG(4326)
WGS84.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
HALF = math.pi * 6378137
DOT_SIZE = 5

DOTS = {
    "world": """gulf-of-guinea 3.3 2.1; quito -78.47 -2.18; new-york -74.01 42.71;
        vancouver -123.12 49.28; honolulu -157.86 19.31; rio -43.17 -24.91;
        ushuaia -68.9 -54.2; cape-town 18.42 -33.92; cairo 31.24 30.04; delhi 77.21 28.61;
        singapore 103.82 3.35; tokyo 139.69 35.69; sydney 151.21 -33.87;
        novosibirsk 82.92 53.03; kerguelen 69.35 -49.35; south-pacific -120.4 -35.2;
        madrid -3.7 39.42; athens 23.73 37.98; helsinki 24.94 60.17; reykjavik -21.14 64.15""",
    "polar": """svalbard 15.63 78.22; alert -62.35 82.5; arctic 101.7 84.3; mcmurdo 166.67 -77.85;
        antarctic -40.3 -84.1; beyond-mercator-north -140.2 87.6;
        beyond-mercator-south 60.4 -87.3""",
    "antimeridian": """fiji-east 178.44 -18.14; tonga -175.2 -19.14; edge-east 179.85 8.3;
        edge-west -179.85 -8.3; chukotka 177.5 64.73; aleutians -176.65 51.88""",
    "ch": """bern 7.4474 46.948; zurich 8.5417 47.3769; geneva 6.1432 46.2044;
        basel 7.5886 47.5596; lausanne 6.6323 46.5197; lugano 8.9511 46.0037;
        chur 9.5329 46.8508; st-gallen 9.3767 47.4245; lucerne 8.3093 47.0502;
        zermatt 7.7491 46.0207; scuol 10.2981 46.7967; bern-east 7.4605 46.9492""",
    "gb": """london -0.1276 51.5072; greenwich 0.0098 51.4769; edinburgh -3.1883 55.9533;
        cardiff -3.1791 51.4816; manchester -2.2426 53.4808; norwich 1.2974 52.6309;
        penzance -5.5371 50.1188; inverness -4.2247 57.4778; newcastle -1.6178 54.9783;
        birmingham -1.8904 52.4862; lerwick -1.1494 60.153; stornoway -6.3865 58.209""",
}
TIMES = {
    "2024-01-01T00:00:00Z": ((255, 0, 0), (128, 0, 0), (255, 128, 128)),
    "2024-01-01T06:00:00Z": ((0, 255, 0), (0, 128, 0), (128, 255, 128)),
    "2024-01-01T12:00:00Z": ((0, 0, 255), (0, 0, 128), (128, 128, 255)),
    "2024-01-02T00:00:00Z": ((255, 255, 0), (128, 128, 0), (255, 255, 128)),
}
ELEVATIONS = (0, 500, 1000)


def write_csv(name, rows):
    with open(DATA / name, "w", newline="") as out:
        writer = csv.DictWriter(out, list(rows[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)


def write_shapes(name, kind, rows):
    """rows: (geometry, attributes) pairs; the first row decides the field types."""
    types = {int: ogr.OFTInteger, float: ogr.OFTReal, str: ogr.OFTString}
    for old in DATA.glob(name + ".*"):
        if old.suffix != ".csv":
            old.unlink()
    source = ogr.GetDriverByName("ESRI Shapefile").CreateDataSource(str(DATA / f"{name}.shp"))
    layer = source.CreateLayer(name, WGS84, kind, ["ENCODING=UTF-8", "RESIZE=YES"])
    for key, value in rows[0][1].items():
        field = ogr.FieldDefn(key, types[type(value)])
        if isinstance(value, float):
            field.SetWidth(12)
            field.SetPrecision(4)
        layer.CreateField(field)
    for geometry, attributes in rows:
        feature = ogr.Feature(layer.GetLayerDefn())
        feature.SetGeometry(geometry)
        for key, value in attributes.items():
            feature[key] = value
        layer.CreateFeature(feature)


def in_memory(bands, transform=None):
    kind = gdal.GDT_Float32 if bands.dtype == np.float32 else gdal.GDT_Byte
    image = gdal.GetDriverByName("MEM").Create("", bands.shape[2], bands.shape[1], len(bands), kind)
    for number, band in enumerate(bands, 1):
        image.GetRasterBand(number).WriteArray(band)
    if transform:
        image.SetGeoTransform(transform)
        image.SetSpatialRef(WGS84)
    return image


def encode(bands, driver, *options):
    gdal.GetDriverByName(driver).CreateCopy("/vsimem/x", in_memory(bands), options=list(options))
    handle = gdal.VSIFOpenL("/vsimem/x", "rb")
    body = gdal.VSIFReadL(1, 1 << 24, handle)
    gdal.VSIFCloseL(handle)
    return bytes(body)


def natural_earth(countries, cities):
    source = ogr.Open(countries)
    write_shapes(
        "countries",
        ogr.wkbPolygon,
        [
            (
                f.geometry().Clone(),
                {
                    "id": n,
                    "name": f["name"],
                    "iso_a3": f["iso_a3"],
                    "continent": f["continent"],
                    "pop_est": int(f["pop_est"]),
                },
            )
            for n, f in enumerate(source[0], 1)
        ],
    )
    source = ogr.Open(cities)
    mended = {"Chi?in?u": "Chișinău", "?saka": "Ōsaka"}  # the input is limited to Latin-1
    write_shapes(
        "cities",
        ogr.wkbPoint,
        [
            (f.geometry().Clone(), {"id": n, "name": mended.get(f["name"], f["name"])})
            for n, f in enumerate(source[0], 1)
        ],
    )


def dots():
    palette = [c for c in itertools.product((0, 85, 170, 255), repeat=3) if len(set(c)) > 1]
    random.Random(1).shuffle(palette)
    rows = []
    for region, text in DOTS.items():
        for entry in text.split(";"):
            name, lon, lat = entry.split()
            r, g, b = palette.pop()
            rows.append(
                {
                    "id": len(rows) + 1,
                    "name": name,
                    "region": region,
                    "lon": float(lon),
                    "lat": float(lat),
                    "r": r,
                    "g": g,
                    "b": b,
                }
            )
    write_csv("dots.csv", rows)
    (DATA / "symbols").mkdir(exist_ok=True)
    shapes = []
    for row in rows:
        # A bitmap marker is copied pixel for pixel, which keeps anti-aliasing away.
        # Its blank top row and left column cancel MapServer's half-pixel shift of markers.
        square = np.zeros((4, DOT_SIZE + 1, DOT_SIZE + 1), np.uint8)
        square[:, 1:, 1:] = np.array([row["r"], row["g"], row["b"], 255])[:, None, None]
        marker = f"symbols/{row['id']}.png"
        (DATA / marker).write_bytes(encode(square, "PNG"))
        point = ogr.CreateGeometryFromWkt(f"POINT({row['lon']} {row['lat']})")
        shapes.append((point, dict(row, marker="data/" + marker)))
    write_shapes("dots", ogr.wkbPoint, shapes)
    return rows


def weather():
    (DATA / "weather").mkdir(exist_ok=True)
    world = ogr.CreateGeometryFromWkt("POLYGON((-180 -90,-180 90,180 90,180 -90,-180 -90))")
    rows, shapes = [], []
    for time, colours in TIMES.items():
        for elevation, (r, g, b) in zip(ELEVATIONS, colours, strict=False):
            rows.append({"time": time, "elevation": elevation, "r": r, "g": g, "b": b})
            bands = np.empty((3, 180, 360), np.uint8)
            bands[:] = np.array([r, g, b])[:, None, None]
            name = f"weather/{len(rows)}.tif"
            gdal.Translate(
                str(DATA / name),
                in_memory(bands, (-180, 1, 0, 90, 0, -1)),
                creationOptions=["COMPRESS=DEFLATE", "BLOCKYSIZE=180"],
            )
            shapes.append((world, {"location": name, "time": time, "elevation": elevation}))
    write_csv("weather.csv", rows)
    # Without ELEVATION MapServer paints every level, so the default one has to come last.
    write_shapes("weather", ogr.wkbPolygon, shapes[::-1])


def elevation():
    # Cell centres sit on whole degrees, borders included, so bilinear reading is exact.
    lon, lat = np.meshgrid(np.arange(-180, 181), np.arange(90, -91, -1))
    values = (1000 + 10 * lon + lat).astype(np.float32)[None]
    gdal.Translate(
        str(DATA / "elevation.tif"),
        in_memory(values, (-180.5, 1, 0, 90.5, 0, -1)),
        creationOptions=["COMPRESS=DEFLATE", "PREDICTOR=3"],
    )


def earth(photo):
    placed = gdal.Translate(
        "",
        photo,
        format="MEM",
        width=4096,
        height=2048,
        resampleAlg="lanczos",
        outputSRS="EPSG:4326",
        outputBounds=(-180, 90, 180, -90),
    )
    gdal.Translate(
        str(DATA / "earth.tif"),
        placed,
        format="COG",
        creationOptions=["COMPRESS=JPEG", "QUALITY=85", "BLOCKSIZE=256", "RESAMPLING=AVERAGE"],
    )
    return placed


def static_tiles(photo, dot_rows):
    with zipfile.ZipFile(DATA / "static-tiles.zip", "w") as archive:
        for level in range(5):
            size = 256 << level
            picture = gdal.Warp(
                "",
                photo,
                format="MEM",
                dstSRS="EPSG:3857",
                width=size,
                height=size,
                outputBounds=(-HALF, -HALF, HALF, HALF),
                resampleAlg="bilinear",
                errorThreshold=0,
            ).ReadAsArray()
            marks = np.zeros((4, size, size), np.uint8)
            for dot in dot_rows:
                x = math.floor((dot["lon"] + 180) / 360 * size)
                y = math.floor(
                    (1 - math.asinh(math.tan(math.radians(dot["lat"]))) / math.pi) / 2 * size
                )
                if 0 <= y < size:
                    reach = DOT_SIZE // 2
                    marks[
                        :, max(y - reach, 0) : y + reach + 1, max(x - reach, 0) : x + reach + 1
                    ] = np.array([dot["r"], dot["g"], dot["b"], 255])[:, None, None]
            for row, col in itertools.product(range(1 << level), repeat=2):
                window = np.s_[:, row * 256 : row * 256 + 256, col * 256 : col * 256 + 256]
                tail = f"default/WebMercatorQuad/{level}/{row}/{col}"
                for name, body in (
                    (f"earth/{tail}.jpg", encode(picture[window], "JPEG", "QUALITY=80")),
                    (f"dots/{tail}.png", encode(marks[window], "PNG")),
                ):
                    archive.writestr(zipfile.ZipInfo(name), body, zipfile.ZIP_DEFLATED)


if __name__ == "__main__":
    natural_earth(sys.argv[1], sys.argv[2])
    weather()
    elevation()
    static_tiles(earth(sys.argv[3]), dots())
