"""`gridnut demo`: a run, a comparison and a plan, on the example that comes with gridnut."""

from pathlib import Path
from typing import Any

from gridnut.cli.options import Out
from gridnut.cli.results import print_answer

_MATURE_M3_HA, _CONTINUOUS_COVER_SHARE = 120, 0.4


def demo_command(out: Out = None) -> None:
    """Simulate a synthetic catchment, compare seven ways to cut in it, and plan 2027 to 2036."""
    from gridnut.analysis.scenarios.designs import alternatives
    from gridnut.api.plan import plan
    from gridnut.api.scenarios import run_scenarios
    from gridnut.api.simulation import simulate
    from gridnut.files.example import example_folder, open_example
    from gridnut.files.folders import check_destination, output_folder
    from gridnut.files.measures.files import read_harvests
    from gridnut.files.measures.kinds import Harvest
    from gridnut.reports.comparison import comparison_answer, write_comparison
    from gridnut.reports.plan import plan_answer, write_plan
    from gridnut.reports.run import run_answer, write_run

    folder, example = out or Path("gridnut-demo"), example_folder()
    check_destination(folder, inputs=[example])
    catchment, weather = open_example()
    period: dict[str, Any] = {"start": "2006-01-01", "end": "2015-12-31"}
    planned = read_harvests(example / "harvests.geojson", catchment)
    peat = catchment["ditch_spacing_m"].notnull() & (catchment["volume_m3_ha"] > _MATURE_M3_HA)
    scenarios = alternatives(catchment, planned) | {
        "Drained peat, clear-cut": [Harvest(peat, "2007-01-01")],
        "Drained peat, continuous cover": [Harvest(peat, "2007-01-01", _CONTINUOUS_COVER_SHARE)],
    }

    result = simulate(catchment, weather, intervals=True, **period)
    comparison = run_scenarios(catchment, weather, scenarios, intervals=True, **period)
    chosen = plan(
        catchment, weather, start="2027-01-01", end="2036-12-31", volume_m3=6000, max_loss_percent=5
    )
    spots = comparison.hot_spots
    with output_folder(folder) as staged:
        write_run(result.dataset, staged)
        write_comparison(comparison.dataset, spots.dataset, spots.stands, staged / "comparison")
        write_plan(chosen, staged / "plan")
    print_answer(run_answer(result.dataset), folder)
    print()
    print_answer(comparison_answer(comparison.dataset), folder / "comparison")
    print()
    print_answer(plan_answer(chosen), folder / "plan")
