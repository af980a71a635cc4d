"""Harvests and other measures, from users' files and from the tables of a project."""
