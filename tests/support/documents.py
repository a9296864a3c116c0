"""Small Capabilities documents of our own, and a scripted WMS that serves them."""

from xml.sax.saxutils import escape

from tests.support.pictures import flat_image
from tests.support.scripted import Answer

GREEN = (0, 160, 0, 255)


def layer(name, *inside, title=None, box=None):
    """A WMS 1.3.0 layer; `inside` is further XML, such as child layers."""
    sides = ("westBoundLongitude", "southBoundLatitude", "eastBoundLongitude", "northBoundLatitude")
    bounds = "".join(f"<{side}>{n}</{side}>" for side, n in zip(sides, box or (), strict=False))
    extent = f"<EX_GeographicBoundingBox>{bounds}</EX_GeographicBoundingBox>" if box else ""
    return (
        f"<Layer><Name>{escape(name)}</Name><Title>{escape(title or name)}</Title>"
        f"{extent}{''.join(inside)}</Layer>"
    )


def wms_capabilities(url, *layers, crs=("EPSG:4326", "EPSG:3857"), title="Scripted maps"):
    return f"""<?xml version="1.0" encoding="UTF-8"?>
<WMS_Capabilities version="1.3.0" xmlns="http://www.opengis.net/wms"
    xmlns:xlink="http://www.w3.org/1999/xlink">
  <Service><Name>WMS</Name><Title>{escape(title)}</Title></Service>
  <Capability>
    <Request><GetMap><Format>image/png</Format><Format>image/jpeg</Format>
      <DCPType><HTTP><Get><OnlineResource xlink:href="{escape(url)}"/></Get></HTTP></DCPType>
    </GetMap></Request>
    <Layer><Title>Root</Title>{"".join(f"<CRS>{name}</CRS>" for name in crs)}
      <EX_GeographicBoundingBox>
        <westBoundLongitude>-180</westBoundLongitude><eastBoundLongitude>180</eastBoundLongitude>
        <southBoundLatitude>-90</southBoundLatitude><northBoundLatitude>90</northBoundLatitude>
      </EX_GeographicBoundingBox>
      {"".join(layers)}
    </Layer>
  </Capability>
</WMS_Capabilities>"""


def green_map(seen):
    size = int(seen.param("WIDTH")), int(seen.param("HEIGHT"))
    if "jpeg" in seen.param("FORMAT"):
        return Answer(flat_image(GREEN[:3], size, "JPEG"), "image/jpeg")
    return Answer(flat_image(GREEN, size), "image/png")


def script_wms(upstream, *layers, path="/wms", **options):
    """Make the scripted upstream a WMS whose maps are all green; gives its URL."""
    url = upstream.url + path
    document = Answer(wms_capabilities(url, *layers, **options))
    upstream.on(document, path, service="WMS", request="GetCapabilities")
    upstream.on(green_map, path, request="GetMap")
    return url
