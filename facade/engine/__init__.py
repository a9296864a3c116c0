"""Answers to the model's requests, by the cheapest correct route."""
