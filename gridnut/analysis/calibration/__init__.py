"""Fitting parameters to observations, and uncertainty."""
