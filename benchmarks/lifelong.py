"""Lifelong planning on the public instances of the League of Robot Runners and of SILLM."""

from __future__ import annotations

import csv
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from benchmarks.isolation import each_in_fresh_process, peak_gigabytes
from benchmarks.report import MET, TARGET, Table, rounded, verdict
from rubik_planner import FleetModel, JobPool, LifelongPlanner, RoundRobinJobs, check_run, simulate
from rubik_planner.formats.sites import read_instance

_MOST_STEP_SECONDS, _MOST_PREPARATION, _MOST_GIGABYTES = 0.2, 300, 6


class Case(NamedTuple):
    name: str
    file: str
    steps: int
    step_time: float
    target: float


class Measured(NamedTuple):
    robots: int
    finished: int
    mean: float
    longest: float
    late: int
    preparation: float
    gigabytes: float


LEAGUE = (
    Case("RANDOM-01", "lorr2024/RANDOM-01", 600, 0.05, 661),
    Case("RANDOM-02", "lorr2024/RANDOM-02", 600, 0.05, 1197),
    Case("RANDOM-03", "lorr2024/RANDOM-03", 800, 0.05, 2250),
    Case("RANDOM-05", "lorr2024/RANDOM-05", 2000, 0.1, 2898),
    Case("CITY-01", "lorr2024/CITY-01", 3000, 0.1, 8023),
    Case("WAREHOUSE", "lorr2024/WAREHOUSE", 5000, 0.14, 139_000),
)
SILLM = (
    Case("sortation_small", "sillm/sortation_small_uniform_0_600", 500, 0.12, 16.52),
    Case("warehouse_small", "sillm/warehouse_small_uniform_0_600", 500, 0.12, 14.28),
    Case("warehouse_large", "sillm/warehouse_large_uniform_0_10000", 3200, 0.14, 42.24),
)
_OURS = (
    *("`step_time`, s", "Mean step, s", "Longest step, s"),
    *("Preparation, s", "GB", "Steps over 0.2 s"),
)
_LIMITS = "No step over 0.2 s, 5 minutes of preparation, and 6 GB."


def run(data: Path) -> Iterator[Table]:
    with (data / "continuous" / "peers.csv").open(encoding="utf-8") as file:
        peers = list(csv.DictReader(file))
    cases = sorted(LEAGUE + SILLM, key=lambda case: -case.steps * case.step_time)
    results = each_in_fresh_process(_measure, [(data, case) for case in cases])
    measured = dict(zip(cases, results, strict=True))

    def best(case: Case, solver: str, *, published: bool = False) -> int | None:
        rows = (row for row in peers if row["instance"].startswith(case.name))
        counts = (
            int(row["tasks_finished"])
            for row in rows
            if row["solver"].startswith(solver) and published != ("measured" in row["source"])
        )
        return max(counts, default=None)

    def ours(case: Case, met: bool) -> list[object]:
        got = measured[case]
        figures = case.step_time, got.mean, got.longest, got.preparation, got.gigabytes
        fits = got.longest <= _MOST_STEP_SECONDS and got.preparation <= _MOST_PREPARATION
        met = met and fits and got.gigabytes <= _MOST_GIGABYTES
        return [*map(rounded, figures), got.late, case.target, verdict(met)]

    yield Table(
        "The League of Robot Runners, 2024",
        "Tasks finished, under the League's rules, in one run on one thread. A second run had the "
        "other core. The records had 1 s a step on 32 cores. EPIBT is the best of its recorded "
        "runs with guidance and neighbourhood search, on one thread at up to 0.022 s a step.",
        ("Instance", "Robots", "Steps", "Ours", "Record", "EPIBT", *_OURS, TARGET, MET),
        [
            [
                *(case.name, measured[case].robots, case.steps, measured[case].finished),
                *(best(case, "best known", published=True), best(case, "EPIBT")),
                *ours(case, measured[case].finished >= case.target),
            ]
            for case in LEAGUE
        ],
        _LIMITS,
    )
    yield Table(
        "Without turning",
        "Goals a step, in the same way, on the first of SILLM's eight seeds. The others' figures "
        "are its authors' means over all eight: SILLM on a GPU at 0.007 to 0.023 s a step, and "
        "PIBT with static guidance at 0.004 to 0.014 s.",
        ("Instance", "Robots", "Steps", "Ours", "SILLM", "PIBT", *_OURS, TARGET, MET),
        [
            [
                *(case.name, measured[case].robots, case.steps),
                measured[case].finished / case.steps,
                *((best(case, who, published=True) or 0) / case.steps for who in ("SILLM", "PIBT")),
                *ours(case, measured[case].finished / case.steps > case.target),
            ]
            for case in SILLM
        ],
        _LIMITS,
    )


def _measure(data: Path, case: Case) -> Measured:
    instance = read_instance(data / "continuous" / f"{case.file}.json")
    if instance.pool_size is None:
        source = RoundRobinJobs(instance.robots, instance.tasks)
    else:
        source = JobPool(instance.robots, instance.tasks, instance.pool_size)
    model = FleetModel(motion="lockstep", turning=case in LEAGUE)
    planner = LifelongPlanner(instance.site, model, step_time=case.step_time)
    outcome = simulate(planner, source, case.steps)
    times, gigabytes = outcome.planning_times, peak_gigabytes()
    check_run(outcome.run)
    late = int((times > _MOST_STEP_SECONDS).sum())
    figures = times.mean(), times.max(), late, outcome.preparation_time, gigabytes
    return Measured(len(instance.robots), outcome.jobs_finished, *figures)
