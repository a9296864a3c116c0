"""WMTS as we consume it."""
