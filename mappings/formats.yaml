# Legacy names of a format, in lower case, and what they stand for.
# Parameters such as `; mode=8bit` are dropped if the whole name has no entry.
image/png8: png
image/png24: png
image/png32: png
image/x-png: png
png8: png
png24: png
png32: png
image/pjpeg: jpeg
image/tif: tiff
image/tiff8: tiff
image/geotiff8: tiff
image/x-geotiff: tiff
gtiff: tiff
application/x-protobuf;type=mapbox-vector: mvt
application/vnd.mapbox-vector: mvt
application/x-mapbox-vector-tile: mvt
application/geojson: geojson
application/vnd.geo+json: geojson
application/json;type=geojson: geojson

# JPEG where an image is opaque and PNG elsewhere. They count as PNG, since they can be
# transparent; what each image really is, is read from its first bytes.
image/jpgpng: png
image/jpegpng: png
image/pngjpeg: png
image/vnd.jpeg-png: png
image/vnd.jpeg-png8: png
image/mixed: png
image/unknown: png
jpgpng: png
mixed: png
tiles: png
