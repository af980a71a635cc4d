import pandas as pd

import gridnut as gn
from gridnut.reports.streams import stream_sections


def test_the_sources_of_a_mouth_are_those_above_it():
    reaches = pd.DataFrame({"reach": list("abcde"), "downstream": ["b", "c", "", "e", ""]})
    days = pd.date_range("2001-01-01", periods=5)
    inflows = pd.concat(
        pd.DataFrame({"date": days, "reach": reach, "discharge_m3_s": 1.0, "n_mg_l": 1.0})
        for reach in "abcde"
    )
    routed = gn.route_streams(reaches.assign(length_m=100), inflows.assign(air_temperature_c=5))
    mouth, sources, *_ = stream_sections(routed)
    assert mouth.title == "At the largest of the 2 mouths: reach c"
    assert sources.title == "Where the load at reach c comes from"
    assert sorted(sources.blocks[0].labels) == ["a", "b", "c"]
