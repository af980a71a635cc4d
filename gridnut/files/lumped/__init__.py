"""Readers of the input to the lumped models."""
