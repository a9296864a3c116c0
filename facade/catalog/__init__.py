"""Config and discovery, joined into an immutable catalog."""
