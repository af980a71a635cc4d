"""Opening the example's catchment on ever finer cells, with nothing in the terrain's cache."""

from time import process_time
from unittest import mock

import gridnut as gn
from benchmarks.timing import report
from gridnut.core import cache


def main() -> None:
    folder = gn.example_folder()
    for number, size_m in enumerate((16, 8, 4, 1.6)):
        with mock.patch.multiple(cache, digest=lambda *_: "never stored", LARGEST_ENTRY_BYTES=0):
            started = process_time()
            catchment = gn.open_catchment(
                folder / "rasters", boundary=folder / "boundary.geojson", cell_size_m=size_m
            )
        if number:  # The first one loads the compiled code.
            seconds, cells = process_time() - started, int(catchment["land"].sum())
            report(f"open {cells:,} cells of {size_m:g} m", seconds, "s")
            report("  for each land cell", 1e6 * seconds / cells, "µs")


if __name__ == "__main__":
    main()
