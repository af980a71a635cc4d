"""From users' rasters and vectors to the checked layers of a catchment."""
