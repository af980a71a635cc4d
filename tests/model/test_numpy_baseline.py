import numpy as np

from benchmarks import numpy_baseline, speed


def test_the_kernels_agree_with_the_equations_in_plain_numpy(example):
    year = example[1].sel(time="2006").to_dataframe()
    expected_mm = numpy_baseline.daily_runoff_mm(example[0], year, latitude_deg=63.2003)
    np.testing.assert_allclose(speed.first_year_mm(*example), expected_mm, atol=1e-3)
