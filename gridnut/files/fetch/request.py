"""What is asked of a source: a place and a period."""

import datetime
import math
from typing import NamedTuple

from pyproj import CRS

from gridnut.files.projections import DEGREES, Point, moved, transformer
from gridnut.files.window import Bounds


class Request(NamedTuple):
    bounds: Bounds
    crs: CRS
    start: datetime.date
    end: datetime.date

    @property
    def centre(self) -> Point:
        west, south, east, north = self.bounds
        return (west + east) / 2, (south + north) / 2

    def around(self, bounds: Bounds, margin_m: float) -> "Request":
        """The request for these bounds and a margin, in whole metres."""
        west, south = (math.floor(edge - margin_m) for edge in bounds[:2])
        east, north = (math.ceil(edge + margin_m) for edge in bounds[2:])
        return self._replace(bounds=(west, south, east, north))

    def bounds_in(self, crs: CRS) -> Bounds:
        if crs == self.crs:
            return self.bounds
        return transformer(self.crs, crs).transform_bounds(*self.bounds)

    @property
    def placeholders(self) -> dict[str, object]:
        """The values that an address in the catalogue can name."""
        sides = ("west", "south", "east", "north")
        degrees = dict(zip((f"{side}_deg" for side in sides), self.bounds_in(DEGREES), strict=True))
        degrees["longitude"], degrees["latitude"] = moved(self.centre, self.crs, DEGREES)
        return {
            **dict(zip(sides, self.bounds, strict=True)),
            **{name: f"{value:.5f}" for name, value in degrees.items()},
            "start": self.start,
            "end": self.end,
            "first_year": self.start.year,
            "last_year": self.end.year,
        }
