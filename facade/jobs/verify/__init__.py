"""Proof that the façade answers as its upstreams do."""
