import io

import matplotlib.figure
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Transformer

from gridnut.reports.drawing import Bars, Chart, Map, Series, draw
from gridnut.reports.drawing.legends import class_breaks, legend_of, rgb
from gridnut.reports.numbers import number
from gridnut.reports.page import KeyFigure, Listing, Report, Section
from gridnut.reports.web_map import _in_web_mercator, explore
from tests.browser import HOSTILE, check_report
from tests.synthetic import hillslope

finite = st.floats(-1e9, 1e9)


def every_figure(text):
    catchment = hillslope()
    days = pd.date_range("2001-01-01", periods=3)
    series = [
        Series(text, days, [1, np.nan, -2], kind=kind, low=[0, 0, -3], high=[2, 2, 0])
        for kind in ("line", "dashed", "points", "columns")
    ]
    masks = {"water": catchment.water, "outline": catchment.twi > 8, "outline_label": text}
    return [
        Map(text, text, catchment.twi, **masks),
        Map(text, text, catchment.soil_class, classes={1: (text, "#000000")}),
        Map(text, text, catchment.twi * np.nan),
        Map(text, text, catchment.twi[:1, :1]),
        Chart(text, text, series, x_label=text),
        Chart(text, text, [Series(text, [], [])]),
        Chart(text, text, [Series(text, [2001], [0.0], kind="columns")]),
        Chart(text, text, [Series(text, [0, 125_000], [1e-7, 2e-7])]),
        Bars(text, text, [text, text], [np.nan, -1], low=[0, -2], high=[1, 0]),
    ]


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (1.2345, "1.23"),
        (0.049996, "0.0500"),
        (9.9996, "10.0"),
        (12345.6, "12\u202f346"),
        (-0.5, "−0.500"),
        (0.0, "0"),
        (3e-12, "3.0e−12"),
        (np.nan, "–"),
    ],
)
def test_numbers_for_people(value, text):
    assert number(value) == text


@given(st.lists(finite | st.just(np.nan)))
def test_class_limits_rise(values):
    assert np.all(np.diff(class_breaks(values)) > 0)


def drawn(figure):
    return draw(figure, matplotlib.figure.Figure().add_subplot())


def test_a_map_is_cropped_and_coloured_as_its_legend_says():
    values = hillslope(20, 20).twi * np.nan
    values[10, 8:11] = [1.0, 1.5, 7.0]
    figure = Map("", "", values, breaks=[1, 2], outline=values > 1)
    ax = drawn(figure)
    west, _, _, north = ax.images[0].get_extent()
    assert (west, north) == (600000 + 5 * 16, 7000000 - 7 * 16)
    image = ax.images[0].get_array()
    assert image[3, 3:6].tolist() == [[*rgb(entry.colour), 255] for entry in legend_of(figure)]
    assert np.count_nonzero(image[..., 3]) == 3
    corners = {tuple(end) for line in ax.collections[0].get_segments() for end in line}
    assert corners == {(600000 + 16 * x, 7000000 - 16 * y) for x in (9, 11) for y in (10, 11)}


def test_a_stream_cell_keeps_its_colour():
    catchment = hillslope()
    plain = drawn(Map("", "", catchment.twi))
    with_stream = drawn(Map("", "", catchment.twi, water=catchment.water))
    np.testing.assert_array_equal(with_stream.images[0].get_array(), plain.images[0].get_array())
    assert set(np.array(with_stream.collections[0].get_segments())[..., 0].ravel()) == {600008}


@pytest.mark.filterwarnings("error")
def test_matplotlib_draws_every_figure_and_takes_names_as_text():
    for figure in every_figure(HOSTILE):
        sheet = matplotlib.figure.Figure()
        ax = draw(figure, sheet.add_subplot())
        sheet.savefig(io.BytesIO(), format="raw", dpi=30)
        assert ax.get_title("left") == HOSTILE
        if isinstance(figure, Chart):
            assert {text.get_text() for text in ax.get_legend().get_texts()} == {HOSTILE}


def test_a_report_takes_names_as_text_and_fits_a_phone(tmp_path):
    text = HOSTILE + "W" * 80
    table = pd.DataFrame({text: [text], "year": [2010], "none": [None], "load": [0.12345]})
    report = Report(
        title=text,
        subtitle=text,
        headline=text,
        key_figures=[KeyFigure(text, 2.0, text, low=1, high=3, note=text)],
        sections=[
            Section(text, [text, *every_figure(text)[4:], Listing(table, text, folded=True)])
        ],
        warnings=[text + "\x1b[2J"],
        limits=[text],
    )
    report.write(tmp_path / "report.html")
    shown = check_report(tmp_path / "report.html")
    assert f"{text}\t2010\t–\t0.123" in shown
    assert "95 % interval 1.0 to 3.0" in shown
    assert "<img" not in report.summary_html()
    assert "\x1b" not in report.summary_text()


def test_the_web_map_puts_a_cell_where_it_is_on_earth():
    values = hillslope(40, 40).twi * 0
    values[3, 35] = 1
    figure = Map(HOSTILE, HOSTILE, values, breaks=[0.5])
    image, ((south, west), (north, east)) = _in_web_mercator(figure)
    rows, columns = np.nonzero((image[..., :3] == rgb(legend_of(figure)[1].colour)).all(axis=-1))
    longitude = west + (east - west) * (columns.mean() + 0.5) / image.shape[1]
    latitude = north + (south - north) * (rows.mean() + 0.5) / image.shape[0]
    found = Transformer.from_crs(4326, 3067, always_xy=True).transform(longitude, latitude)
    assert found == pytest.approx((600000 + 35.5 * 16, 7000000 - 3.5 * 16), abs=1)
    page = explore([figure]).get_root().render()
    assert "<img src=x" not in page and "u003cimg" not in page and "7*7" in page
