"""Long-running work: seed, purge and verify."""
