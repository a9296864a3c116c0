"""WMS as we speak it."""
