"""Typed settings and the translation tables of `mappings/`."""
