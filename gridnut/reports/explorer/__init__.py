"""The map to draw measures on, in Jupyter."""
