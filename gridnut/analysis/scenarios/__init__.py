"""Scenarios against the untreated forest."""
