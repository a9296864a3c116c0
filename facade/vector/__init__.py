"""Geometries: reprojecting, clipping and encoding features."""
