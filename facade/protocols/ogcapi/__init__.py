"""The OGC APIs as we speak them."""
