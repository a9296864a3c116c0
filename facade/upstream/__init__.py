"""The protocols that we consume, and the one HTTP client that carries them."""
