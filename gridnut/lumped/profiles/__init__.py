"""A watershed without rasters, as a mix of layered soil columns (Vassiljev et al. 2018)."""
