# Build with `mkdocs build --strict`, or read with `mkdocs serve`. The site needs no network.
site_name: gridnut
site_description: Where nitrogen and phosphorus leave a boreal forest catchment, and what a harvest adds
use_directory_urls: false
watch: [README.md, notebooks]

theme:
  name: material
  font: false
  icon: {logo: material/pine-tree}
  palette: {primary: teal, accent: teal}
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]
extra_css: [docs/site.css]

hooks:
  - docs/hooks/layout.py
  - docs/hooks/notebooks.py
  - docs/hooks/equations.py
  - docs/hooks/citations.py

markdown_extensions:
  - pymdownx.arithmatex: {generic: true}
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}} # as GitHub

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

# Paths start at the repository's root: see docs/hooks/layout.py.
nav:
  - Home: README.md
  - Six jobs:
      - Estimate a load: docs/tutorial.md
      - Compare measures: docs/compare.md
      - Protect a stream: docs/protection.md
      - Plan harvests: docs/plan.md
      - Calibrate: docs/calibration.md
      - Run a region: docs/regions.md
  - Your data:
      - Open data: docs/finland.md
      - Maps: docs/rasters.md
      - Weather and observations: docs/weather.md
      - Measures: docs/measures.md
      - Commands and project files: docs/projects.md
  - Reference:
      - Outputs: docs/outputs.md
      - Scenarios and hot spots: docs/harvests.md
      - The planner: docs/planner.md
      - Fitting and uncertainty: docs/uncertainty.md
      - Regions and clusters: docs/clusters.md
      - Streams, soil profiles and snowmelt: docs/lumped.md
      - Python: docs/python.md
      - Parameters: docs/parameters.md
      - Glossary: docs/glossary.md
      - Upgrading: docs/upgrading.md
  - Notebooks:
      - notebooks/01_first_run.ipynb
      - notebooks/02_clear_cut_scenarios.ipynb
      - notebooks/03_hot_spots_to_gis.ipynb
      - notebooks/04_region.ipynb
      - notebooks/05_harvest_planner.ipynb
      - notebooks/06_profiles_and_snowmelt.ipynb
      - notebooks/07_ditch_cleaning_and_ponds.ipynb
  - The science:
      - The model: docs/model.md
      - Validation: docs/validation.md
      - The synthetic example: data/README.md
      - Bibliography: docs/bibliography.md
  - The code:
      - Performance: docs/performance.md
      - Architecture: docs/architecture.md
      - Contributing: docs/contributing.md
