"""The protocols that we speak, as plain functions with no I/O."""
