"""Flow directions, wetness and distance to water from a DEM."""
