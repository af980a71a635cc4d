"""Estimates of the stand layers that a user lacks, from the model's own growth relations."""

from collections.abc import Mapping

import numpy as np

from gridnut.core.parameters.forest import Curves, Stands
from gridnut.files.rasters.catalogue import LEAF_AREA_M2_KG, SPECIES
from gridnut.files.window import Cells, Values

ASSUMED_SHARES = {"pine": 0.55, "spruce": 0.30, "deciduous": 0.15}
# The relations level off, so near their top a size says nothing more of volume or age.
_HIGHEST_SHARE_OF_ASYMPTOTE = 0.95
_STANDS = Stands()
_SATURATING = {
    "basal_area": (_STANDS.full_basal_area_m2_ha, _STANDS.basal_area_scale_m3_ha),
    "lai": (_STANDS.full_lai, _STANDS.lai_scale_m3_ha),
    "canopy_closure": (_STANDS.full_closure, _STANDS.closure_scale_m3_ha),
}
_VOLUMES = {species: f"{species}_volume" for species in SPECIES}
_LEAVES = {species: f"lai_{species}" for species in SPECIES}


class StandEstimates:
    """`layers` has every stand layer, and `bases` says what each estimated one came from."""

    def __init__(self, given: Mapping[str, Values], peatland: Cells) -> None:
        self.layers = dict(given)
        self.bases: dict[str, str] = {}
        self._given = given
        self._peatland = peatland
        self._split_totals()
        self._shares, self._species_basis = self._species_shares()
        self._add_volume()
        self._add_age_and_height()
        self._add_canopy()
        for species, name in _VOLUMES.items():
            self._add(name, self.layers["volume"] * self._shares[species], self._species_basis)

    def _add(self, name: str, values: Values, basis: str) -> None:
        if name not in self.layers:
            self.layers[name], self.bases[name] = values, basis

    def _split_totals(self) -> None:
        """Split what remains of a total between the species that have no layer of their own."""
        if self._given.keys() & set(_VOLUMES.values()):
            self._split_total("volume", _VOLUMES, ASSUMED_SHARES, "assumed species shares")
        volumes = {s: self.layers[name] for s, name in _VOLUMES.items() if name in self.layers}
        masses = _shares_of(volumes) if volumes else ASSUMED_SHARES
        weights = {s: masses[s] * LEAF_AREA_M2_KG[s] + 1e-12 for s in SPECIES}
        basis = "species volumes" if volumes else "assumed species shares"
        self._split_total("lai_conifer", {s: _LEAVES[s] for s in SPECIES[:2]}, weights, basis)
        self._split_total("lai", _LEAVES, weights, basis)

    def _split_total(
        self,
        total: str,
        names: Mapping[str, str],
        weights: Mapping[str, Values | float],
        basis: str,
    ) -> None:
        if total not in self.layers:
            return
        lacking = [species for species, name in names.items() if name not in self.layers]
        known = sum(self.layers.get(name, 0.0) for name in names.values())
        rest = np.maximum(self.layers[total] - known, 0)
        for species in lacking:
            share = weights[species] / sum(weights[other] for other in lacking)
            self._add(
                names[species], rest * share, f"{total} and {basis}" if lacking[1:] else total
            )

    def _species_shares(self) -> tuple[dict[str, Values], str]:
        if volumes := {s: self.layers[n] for s, n in _VOLUMES.items() if n in self.layers}:
            return _shares_of(volumes), "species volumes"
        leaves = {s: self.layers[n] for s, n in _LEAVES.items() if n in self.layers}
        # In whole mg/m², or a file's float type would decide which of two equal species leads.
        if masses := {s: np.rint(1e6 * lai / LEAF_AREA_M2_KG[s]) for s, lai in leaves.items()}:
            return _shares_of(masses), "leaf mass"
        shares = {s: np.full(self._peatland.shape, ASSUMED_SHARES[s]) for s in SPECIES}
        return shares, "assumed species shares"

    def _add_volume(self) -> None:
        """Estimate volume from the most informative layer that there is."""
        layers = self.layers
        if "volume" in layers:
            return
        if volumes := [layers[name] for name in _VOLUMES.values() if name in layers]:
            self._add("volume", np.sum(volumes, axis=0), "species volumes")
        elif "basal_area" in layers:
            self._add("volume", _volume_at("basal_area", layers["basal_area"]), "basal_area")
        elif leaves := [layers[name] for name in _LEAVES.values() if name in layers]:
            self._add("volume", _volume_at("lai", np.sum(leaves, axis=0)), "leaf area")
        elif "height" in layers:
            age_yr = self._age_at(_STANDS.height_m, layers["height"])
            self._add("volume", self._size_at(_STANDS.yield_m3_ha, age_yr), "height")
        elif "age" in layers:
            self._add("volume", self._size_at(_STANDS.yield_m3_ha, layers["age"]), "age")
        else:
            closure = layers["canopy_closure"]
            self._add("volume", _volume_at("canopy_closure", closure), "canopy_closure")

    def _add_age_and_height(self) -> None:
        if "height" in self.layers:
            self._add("age", self._age_at(_STANDS.height_m, self.layers["height"]), "height")
        self._add("age", self._age_at(_STANDS.yield_m3_ha, self.layers["volume"]), "volume")
        if "height" not in self.layers:
            self._add("height", self._size_at(_STANDS.height_m, self.layers["age"]), "age")

    def _add_canopy(self) -> None:
        sizes = canopy_at(self.layers["volume"])
        self._add("basal_area", sizes["basal_area"], "volume")
        self._add("canopy_closure", sizes["canopy_closure"], "volume")
        leaf_shares = _shares_of({s: self._shares[s] * LEAF_AREA_M2_KG[s] for s in SPECIES})
        for species, name in _LEAVES.items():
            basis = f"volume and {self._species_basis}"
            self._add(name, sizes["lai"] * leaf_shares[species], basis)

    def _curve_coefficients(self, curves: Curves) -> Values:
        """Each cell's asymptote, rate and shape of a growth curve, for an average climate."""
        rows = (curves.mineral_pine, curves.mineral_spruce, curves.peat_pine, curves.peat_spruce)
        row = 2 * self._peatland + (self._shares["pine"] < 0.5)
        return np.moveaxis(np.array([(c.a, c.r, c.p) for c in rows])[row], -1, 0)

    def _size_at(self, curves: Curves, age_yr: Values) -> Values:
        from gridnut.model.processes.stands import LocalCurve, sizes_at  # numba is slow to import.

        with np.errstate(divide="ignore"):  # at age 0
            return np.asarray(sizes_at(age_yr, LocalCurve(*self._curve_coefficients(curves))))

    def _age_at(self, curves: Curves, size: Values) -> Values:
        """The inverse of `_size_at`."""
        asymptote, rate, shape = self._curve_coefficients(curves)
        grown = np.minimum(size / asymptote, _HIGHEST_SHARE_OF_ASYMPTOTE) ** (1 / shape)
        return np.asarray(-np.log1p(-grown) / rate)


def canopy_at(volume: Values) -> dict[str, Values]:
    return {name: full * -np.expm1(-volume / scale) for name, (full, scale) in _SATURATING.items()}


def _volume_at(layer: str, size: Values) -> Values:
    full, scale_m3_ha = _SATURATING[layer]
    return np.asarray(
        -scale_m3_ha * np.log1p(-np.minimum(size / full, _HIGHEST_SHARE_OF_ASYMPTOTE))
    )


def _shares_of(amounts: Mapping[str, Values]) -> dict[str, Values]:
    """Each species' share. A cell with nothing counts as pine, as it does in the model."""
    total = np.sum(list(amounts.values()), axis=0)
    divisor = np.where(total > 0, total, 1)
    return {s: np.where(total > 0, amounts.get(s, 0) / divisor, s == "pine") for s in SPECIES}
