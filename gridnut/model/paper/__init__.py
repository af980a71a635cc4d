"""The paper method: the water of Launiainen et al. (2019), the loads of Laurén et al. (2021)."""
