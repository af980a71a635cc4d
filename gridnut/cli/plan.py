"""`gridnut plan`: the stands that give a volume for the least added load."""

import inspect
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from gridnut.cli.options import Command, Out, key_values, option, takes_project
from gridnut.cli.region import Cluster, Scheduler
from gridnut.cli.results import Threads, print_answer
from gridnut.cli.scenarios import opened
from gridnut.core.errors import InputError
from gridnut.core.solutes import LEADING, SOLUTES

if TYPE_CHECKING:
    from gridnut.api.plan import Plan
    from gridnut.files.project import Project

Workers = Annotated[
    int | None, option("--workers", "N", "Local processes for a region.", "Cluster")
]
_OF_THE_RUN = (
    *("weather", "start", "end", "warming", "wetter", "seed"),
    *("parameters", "parameter_file", "outlet", "boundary"),
)
_OBJECTIVES = f"{', '.join(SOLUTES)}, both, or weights as N=1,P=10; {LEADING.name} if unset."
# By help panel and key of the request: the type, the flag, its value and the help.
_REQUEST: dict[str, dict[str, tuple[Any, str, str, str]]] = {
    "Goal": {
        "volume_m3": (
            list[float], "--volume", "M3",
            "The wood wanted. Give one for all dates, or one for each.",
        ),
        "date": (
            list[str], "--date", "DATE", "A date on which stands may be cut. Can be repeated.",
        ),
        "max_loss_percent": (
            float, "--max-loss", "PERCENT", "The most value to give up for a smaller load.",
        ),
        "minimise": (str, "--minimise", "WHAT", _OBJECTIVES),
        **{
            f"cap_{s.key}_kg_yr": (float, f"--cap-{s.key}", "KG", f"The most added {name} a year.")
            for name, s in SOLUTES.items()
        },
        "cap_percent": (
            float, "--cap-percent", "PERCENT",
            "The most that each load of each catchment may rise.",
        ),
        **{
            f"catchment_cap_{s.key}_kg_yr": (
                list[str], f"--catchment-cap-{s.key}", "[NAME=]KG",
                f"A cap on {name} for each catchment, or for one.",
            )
            for name, s in SOLUTES.items()
        },
    },
    "Choices": {
        "stands": (
            Path, "--stands", "FILE", "Your stands as polygons; drawn from the inventory if unset.",
        ),
        "stand_field": (str, "--stand-field", "NAME", "The field with their names."),
        "only_own_stands": (bool, "--only-own-stands", "", "Draw no stands on the other land."),
        "programmes": (
            list[str], "--programme", "NAME", "clear_cut, thinning, continuous_cover or all.",
        ),
        "structures": (
            list[str], "--structure", "NAME", "pond, wetland or none; both with --max-loss.",
        ),
        "share": (list[float], "--share", "SHARE", "1 is a clear-cut. Repeat it to give a choice."),
        "buffer_m": (list[float], "--buffer", "METRES", "Uncut strip by water. Can be repeated."),
    },
    "Limits": {
        "min_volume_m3_ha": (
            float, "--min-volume", "M3_HA",
            "The least volume of a stand when it is cut; 30 if unset.",
        ),
        "min_age_yr": (float, "--min-age", "YEARS", "The least age of a stand when it is cut."),
        "min_removal_m3_ha": (
            float, "--min-removal", "M3_HA",
            "The least wood that a cut removes; 40 with programmes.",
        ),
        "min_basal_area_m2_ha": (
            float, "--min-basal-area", "M2_HA",
            "The least that a partial cut leaves; 10 with programmes.",
        ),
        "protected": (list[Path], "--protected", "FILE", "Polygons or a mask not to cut."),
        "max_area_share": (
            float, "--max-area-share", "SHARE", "The largest share of each catchment to cut.",
        ),
        "no_neighbours": (
            bool, "--no-neighbours", "", "Cut no two stands that touch on the same date.",
        ),
        "lock_in": (list[str], "--lock-in", "STAND", "Cut this stand."),
        "lock_out": (list[str], "--lock-out", "STAND", "Do not cut this stand."),
        "time_limit_s": (
            float, "--time-limit", "SECONDS", "The longest time to search; 60 if unset.",
        ),
    },
}  # fmt: skip


def _takes_request(command: Command) -> Command:
    """Turn a command's `**given` into the options of the request."""
    *parameters, _ = inspect.signature(command).parameters.values()
    for panel, options in _REQUEST.items():
        for key, (kind, *about) in options.items():
            annotation = Annotated[kind | None, option(*about, panel)]  # type: ignore[valid-type]
            parameters.append(parameters[-1].replace(name=key, annotation=annotation))
    vars(command)["__signature__"] = inspect.Signature(parameters)
    return command


@takes_project()
@_takes_request
def plan_command(
    project: "Project",
    out: Out = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    cluster: Cluster = None,
    threads: Threads = None,
    **given: Any,
) -> None:
    """Choose the stands that give a volume for the least added load, or the most under a cap.

    SOURCE may also be the folder of `gridnut region`. --harvest is your own plan, to compare.
    Its cuts from before the start count as already done.
    """
    from gridnut.analysis.planner.planning import checked_request
    from gridnut.files.folders import check_destination, output_folder
    from gridnut.reports.plan import plan_answer, write_plan

    request = _request(project, given)
    checked_request(request)
    # Not the project's `out`, which is the folder of its runs.
    folder = out or Path("gridnut-plan")
    paths = [*project.input_paths, *(given["protected"] or ()), *filter(None, [given["stands"]])]
    paths += [Path(project.source)] * _is_region(project)
    check_destination(folder, inputs=paths)
    if workers or scheduler or cluster:
        if not _is_region(project):
            raise InputError("--workers, --scheduler and --cluster are for the folder of a region.")
        from gridnut.analysis.region.cluster import open_workers

        with open_workers(None, scheduler, workers, cluster) as pool:
            chosen = _plan(project, request, client=pool.client)
    else:
        chosen = _plan(project, request, threads=threads)
    with output_folder(folder, inputs=paths) as staged:
        write_plan(chosen, staged)
    print_answer(plan_answer(chosen), folder)


def _request(project: "Project", given: dict[str, Any]) -> dict[str, Any]:
    """The project's [plan] table, whose paths start from its folder, with the options over it."""
    from gridnut.files.paths import located

    def anchored(value: Any) -> Any:
        if isinstance(value, list):
            return list(map(anchored, value))
        return located(value, project.folder) if isinstance(value, str) else value

    request = dict(project.options.plan)
    request |= {key: anchored(request[key]) for key in ("stands", "protected") if key in request}
    for key, value in given.items():
        if value not in (None, [], ()):
            request[key] = _caps(value, _REQUEST["Goal"][key][1]) if "catchment" in key else value
    return request


def _is_region(project: "Project") -> bool:
    from gridnut.files.stores import RESULT_STORE, store_kind

    return store_kind(Path(project.source) / RESULT_STORE) == "region"


def _plan(project: "Project", request: dict[str, Any], **machine: Any) -> "Plan":
    from gridnut.analysis.planner.planning import checked_request
    from gridnut.api.plan import plan

    if not _is_region(project):
        run, own = opened(project, checked_request(request).date)
        return plan(run.pop("catchment"), own_plan=own, **run, **request, **machine)
    problems = list(project.option_problems)
    if given := [key for key in _OF_THE_RUN if getattr(project.options, key)]:
        problems.append(f"A region's results bring their own {', '.join(given)}. Leave that out.")
    if problems:
        raise InputError(*problems)
    from gridnut.api.region import open_region

    region = open_region(project.source)
    return plan(region, own_plan=project.measures(region.dataset), **request, **machine)


def _caps(texts: list[str], flag: str) -> dict[str | None, float]:
    """None stands for every catchment."""
    pairs = key_values([text if "=" in text else f"={text}" for text in texts], flag)
    try:
        return {name or None: float(cap) for name, cap in pairs.items()}
    except ValueError as error:
        raise InputError(f"{flag}: {error}. Write KG or NAME=KG, as 2.5.") from None
