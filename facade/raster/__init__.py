"""Pixels: codecs, mosaics and warping."""
