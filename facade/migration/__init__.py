"""Successor URLs, and the count of who still uses the legacy protocols."""
