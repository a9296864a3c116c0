"""WFS as we consume it."""
