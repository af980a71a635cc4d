"""The daily water balance of the cells, and the groundwater that joins them."""
