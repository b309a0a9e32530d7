"""Plans for robots that keep their own pace: the async and spaced motion models."""

from __future__ import annotations

from pathlib import Path
from statistics import fmean

from benchmarks.report import MET, TARGET, THREADS, Table, rounded, verdict
from rubik_planner import solve_grid, warm_up
from rubik_planner.solver.generate import random_grid

# Motion, side, density, and the most that the makespan may be over the bound.
FLOORS = (
    *(("async", side, 0.5, 1.5) for side in (30, 60, 120)),
    *(("async", side, 0.75, 3.0) for side in (30, 60, 120)),
    ("async", 30, 0.9, None),
    ("async", 10, 0.98, None),
    *(("spaced", 30, density, None) for density in (0.25, 0.5, 0.75, 0.9)),
    ("spaced", 60, 0.5, None),
    ("spaced", 10, 0.98, None),
)
# By density, the most driving time of a spaced plan over its longest trip.
DRIVING_TARGETS = {0.1: 1.15, 0.25: 1.3, 0.5: 1.9, 0.75: 4.0}
DRIVEN_SIDES = (30, 28, 32)
LARGE_FLEETS = (("async", 0.5), ("spaced", 0.2), ("spaced", 0.05))


def run(data: Path) -> list[Table]:
    warm_up()
    return [steps(), driving(), large_fleets()]


def steps() -> Table:
    rows = []
    for motion, side, density, target in FLOORS:
        plan = solve_grid(random_grid((side, side), density, motion=motion, seed=1))
        ratio = plan.cost / plan.lower_bound
        floor = [motion, f"{side} x {side}", plan.problem.robot_count]
        figures = [plan.lower_bound, plan.cost, round(ratio, 2)]
        figures += [target, target and verdict(ratio <= target)]
        rows.append([*floor, *figures, plan.method, rounded(plan.planning_time)])
    columns = ["Motion", "Floor", "Robots", "Bound", "Makespan", "Ratio", TARGET, MET]
    return Table(
        "Motion models",
        f"`solve_grid` with default settings and {THREADS}, on one generated open floor each.",
        [*columns, "Method", "Seconds"],
        rows,
    )


def driving() -> Table:
    rows = []
    for density, target in DRIVING_TARGETS.items():
        row: list[object] = [f"{density:.0%}"]
        for motion, sides in (("async", DRIVEN_SIDES[:1]), ("spaced", DRIVEN_SIDES)):
            floors = [
                random_grid((side, side), density, motion=motion, seed=side) for side in sides
            ]
            plans = [solve_grid(floor) for floor in floors]
            trips = [abs(floor.starts - floor.goals).sum(axis=1).max() for floor in floors]
            ratios = [
                (plan.driving_time or 0) / trip for plan, trip in zip(plans, trips, strict=True)
            ]
            row += [plans[0].cost, plans[0].driving_time]
        mean = fmean(ratios)
        rows.append([*row, round(mean, 2), round(max(ratios), 2), target, verdict(mean <= target)])
    return Table(
        "Driving time",
        f"Default settings and {THREADS}, on a generated open 30 x 30 floor. The last two columns "
        "are the `spaced` plans' driving time over the longest trip, on that floor and on ones of "
        "side 28 and 32.",
        [
            *("Occupied", "`async` steps", "Their driving time", "`spaced` steps"),
            *("Their driving time", "Mean ratio", "Worst ratio", TARGET, MET),
        ],
        rows,
    )


def large_fleets() -> Table:
    rows = []
    for motion, density in LARGE_FLEETS:
        plan = solve_grid(random_grid((220, 220), density, obstacles=0.02, motion=motion, seed=1))
        figures = [plan.lower_bound, plan.cost, plan.method, rounded(plan.planning_time)]
        rows.append([motion, plan.problem.robot_count, *figures, verdict(plan.method == "lns")])
    return Table(
        "Large fleets among pillars",
        f"Default settings and {THREADS}, on a generated 220 x 220 floor, 2% blocked. All but the "
        "smallest fleet share their distance tables.",
        ["Motion", "Robots", "Bound", "Makespan", "Method", "Seconds", MET],
        rows,
        "The target is a plan by search, where `pebble` would give one many times longer.",
    )
