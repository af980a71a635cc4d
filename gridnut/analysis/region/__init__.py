"""Regions: many catchments as dask tasks, joined by a stream network."""
