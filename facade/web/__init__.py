"""The Flask app: short routes, negotiation, access, pages and the fast path."""
