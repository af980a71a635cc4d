"""Every page, figure and map that gridnut draws, and the folders that results are saved in.

Each kind of result has one module here, which describes its page and figures as data.
`page`, `drawing`, `browser_map` and `gis` turn those descriptions into HTML, plots and GIS files.
"""
