"""WMS as we consume it."""
