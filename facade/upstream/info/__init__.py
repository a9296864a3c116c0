"""Feature info: choosing a format to ask in, and reading whichever dialect comes back."""
