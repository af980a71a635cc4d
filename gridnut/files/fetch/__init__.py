"""Open data, cut to a catchment and written as a project. `catalogue.toml` lists the sources."""
