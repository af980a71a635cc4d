"""What a hectare of forest is worth, whether it is cut or left to grow.

All sums are discounted to the start of the run. Forest that is left is worth its best later use: a
clear-cut, with or without selection cuts before it. The land then starts an endless series of
rotations (Faustmann's formula).
"""

import datetime
from collections.abc import Sequence
from copy import deepcopy

import numpy as np

from gridnut.analysis.planner.options import SALEABLE_M3_HA
from gridnut.core.compiling.blocks import Array, Groups
from gridnut.core.compiling.threads import ThreadPool
from gridnut.core.dates import MONTHS_PER_YEAR
from gridnut.model.forest import Forest
from gridnut.model.setup import Setup

_SPECIES = ("pine", "spruce", "deciduous")
_STEP_YR = 10  # between the times that are tried for a later clear-cut
_LONGEST_WAIT_YR, _LONGEST_ROTATION_YR = 90, 150


class Valuation:
    """Grows and cuts copies of a run's stands, with no weather. Arrays run over its cells."""

    def __init__(self, setup: Setup, forest: Forest) -> None:
        self._setup, self._forest, self._economy = setup, forest, setup.parameters.economy
        self._all = np.ones(setup.cell_count, bool)
        # A cell with no trees counts as pine.
        volumes = np.array([setup.cells[f"{name}_volume_m3_ha"] for name in _SPECIES])
        volumes[0] += 1e-9
        shares = volumes / volumes.sum(axis=0)
        self._logs_eur_m3, self._pulpwood_eur_m3 = (
            np.array([getattr(prices, name) for name in _SPECIES]) @ shares
            for prices in (self._economy.logs_eur_m3, self._economy.pulpwood_eur_m3)
        )
        self._period_yr = len(setup.months) / MONTHS_PER_YEAR
        self._regenerated_eur = self._rotations_eur()
        self._uncut_eur = self._left_eur(forest, 0, self._period_yr)

    def of(self, dates: Sequence[datetime.date], share: float) -> dict[str, Array]:
        """The figures, per hectare, of cutting this share on each of these dates.

        income_eur: the first cut's stumpage, less regeneration.
        gain_eur: the income of all the cuts and the forest that is left, less `uncut_eur`.
        uncut_eur: the value of the stand if it is not cut before the end of the run.
        cuts_m3: on (cut, cell). basal_area_m2: the least that a cut leaves.
        """
        forest, start = deepcopy(self._forest), self._setup.days[0]
        grown_yr, incomes_eur, cuts_m3, left_m2 = 0, [], [], []
        for date in dates:
            self._grow(forest, date.year - start.year - grown_yr)
            grown_yr = date.year - start.year
            years = grown_yr + (date.month - start.month) / MONTHS_PER_YEAR
            wood_m3, net_eur = self._cut(forest, self._all, share)
            incomes_eur.append(net_eur * self._discount(years))
            cuts_m3.append(wood_m3)
            left_m2.append(forest.stores()["basal_area_m2_ha"])
        if share == 1:
            regenerated_eur = self._regenerated_eur * self._discount(years)
            left_eur = np.where(wood_m3 > 0, regenerated_eur, self._uncut_eur)
        else:
            left_eur = self._left_eur(forest, grown_yr, max(self._period_yr, years + _STEP_YR))
        return {
            "income_eur": incomes_eur[0],
            "gain_eur": np.where(cuts_m3[0] > 0, sum(incomes_eur) + left_eur - self._uncut_eur, 0),
            "uncut_eur": self._uncut_eur,
            "cuts_m3": np.array(cuts_m3),
            "basal_area_m2": np.min(left_m2, axis=0),
        }

    def _cut(self, forest: Forest, cells: Array, share: float) -> tuple[Array, Array]:
        """Cut the stands, and return their wood and its stumpage less regeneration."""
        economy = self._economy
        diameter_cm = economy.diameter_cm_m * forest.stores()["height_m"]
        logs = np.interp(diameter_cm, economy.log_diameters_cm, economy.log_shares)
        factors = economy.clear_cut if share == 1 else economy.partial_cut
        price_eur_m3 = logs * factors.logs * self._logs_eur_m3
        price_eur_m3 += (1 - logs) * factors.pulpwood * self._pulpwood_eur_m3
        wood_m3 = forest.cut(cells, share)
        regeneration_eur = economy.regeneration_eur_ha * (share == 1) * (wood_m3 > 0)
        return wood_m3, price_eur_m3 * wood_m3 - regeneration_eur

    def _rotations_eur(self) -> Array:
        """The value of land that has just been regenerated, with its best rotation."""
        forest, best_eur = deepcopy(self._forest), np.zeros(self._all.size)
        forest.cut(self._all, 1)
        for years in range(_STEP_YR, _LONGEST_ROTATION_YR + 1, _STEP_YR):
            self._grow(forest, _STEP_YR)
            net_eur = self._clear_cut_eur(forest)
            best_eur = np.maximum(best_eur, net_eur / (1 / self._discount(years) - 1))
        return best_eur

    def _left_eur(self, forest: Forest, grown_yr: float, earliest_yr: float) -> Array:
        """The value of stands that are left until `earliest_yr`, and then put to their best use."""
        economy, best_eur = self._economy, np.zeros(self._all.size)
        for share, step_yr in (
            (0, _STEP_YR),
            (economy.selection_share, economy.selection_cycle_yr),
        ):
            stands, now_yr, sold_eur = deepcopy(forest), grown_yr, np.zeros(self._all.size)
            for years in earliest_yr + np.arange(0, _LONGEST_WAIT_YR + 1, step_yr):
                self._grow(stands, years - now_yr)
                now_yr, last_eur = years, self._clear_cut_eur(stands) + self._regenerated_eur
                best_eur = np.maximum(best_eur, sold_eur + last_eur.clip(0) * self._discount(years))
                if share:
                    sells = share * stands.stores()["volume_m3_ha"] >= SALEABLE_M3_HA
                    sold_eur += self._cut(stands, sells, share)[1] * self._discount(years)
        return best_eur

    def _clear_cut_eur(self, forest: Forest) -> Array:
        return self._cut(deepcopy(forest), self._all, 1)[1]

    def _grow(self, forest: Forest, years: float) -> None:
        with ThreadPool(Groups(self._setup.cell_count), 1) as pool:
            forest.regrow(self._all & (years > 0), years, pool)

    def _discount(self, years: float) -> float:
        return float((1 + self._economy.discount_rate) ** -years)
