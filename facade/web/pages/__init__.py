"""The HTML form of each resource."""
