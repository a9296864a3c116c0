"""Requests at a mount that are passed on as they are."""
