"""Fitting parameters to a stream's observations. `fitting.py` has the steps in their order."""
