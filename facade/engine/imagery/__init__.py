"""The steps that maps, tiles, coverages and samples share: choose, fetch, check, draw."""
