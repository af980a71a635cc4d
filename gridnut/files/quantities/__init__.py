"""What tables and grids can hold, under which names and in which units."""
