"""The façade measured beside its peers, all on loopback. See docs/performance.md."""
