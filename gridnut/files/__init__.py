"""Readers, writers and `fetch`. Units and missing values are settled here."""
