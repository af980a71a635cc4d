"""The grid model: terrain, processes, measures, the loops and transport."""
