"""WMTS as we speak it."""
