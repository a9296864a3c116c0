"""Zones of discrete global grids."""
