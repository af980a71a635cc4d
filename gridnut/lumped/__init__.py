"""Models that need no rasters: soil profiles, snowmelt nitrate and the stream reaches."""
