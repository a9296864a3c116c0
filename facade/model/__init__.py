"""Frozen values, CRS and tile arithmetic, and errors. Nothing here does I/O."""
