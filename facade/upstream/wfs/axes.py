"""Which axis a WFS writes first. That follows from how the CRS is spelt, with exceptions."""

from facade.model.crs import Crs


def written_north_first(srs_name: str, crs: Crs) -> bool:
    """The usual rule for GML: URNs and URIs follow the CRS's own order, older names put x first."""
    name = srs_name.strip().lower()
    return crs.north_first and (name.startswith("urn:") or "/def/crs/" in name)
