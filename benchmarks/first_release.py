"""Solver time side by side with the first release, which is taken from the repository's history."""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from benchmarks.report import MET, TARGET, THREADS, Table, rounded, verdict

ROOT = Path(__file__).parent.parent
COMMIT = "dddaea2"
MOST_STEPS_MORE = 3
# The name, the arguments of `random_grid`, and the runs of which the median counts.
FLOORS = (
    ("Full 120 x 120", {"size": (120, 120)}, 25),
    ("Full 300 x 300", {"size": (300, 300)}, 5),
    ("Full 1000 x 1000", {"size": (1000, 1000)}, 1),
    (
        "300 x 300, 2% pillars, 45,000 robots",
        {"size": (300, 300), "robots": 45_000, "obstacles": 0.02},
        1,
    ),
)
TURNS = 3  # The machine's speed drifts, so the two releases take turns.
MAPS = ("den312d", "room-32-32-4", "maze-32-32-2")
MAP_SECONDS = 5

# It uses only what both releases have. The small solves load or compile the kernels.
_SOLVE = """
import json, statistics, sys, time
from rubik_planner import solve_grid
from rubik_planner.formats.movingai import read_movingai
from rubik_planner.solver.generate import random_grid
source, runs, limit = json.loads(sys.argv[1])
problem = read_movingai(*source) if limit else random_grid(**source, seed=1)
if problem.blocked.any():
    solve_grid(random_grid((20, 20), 0.5, obstacles=0.2, seed=1), time_limit=1)
    solve_grid(random_grid((20, 20), 0.5, obstacles=0.02, seed=1), method="flow")
else:
    solve_grid(random_grid((40, 40), seed=1))
seconds = []
for _ in range(runs):
    started = time.perf_counter()
    plan = solve_grid(problem, time_limit=limit)
    seconds.append(time.perf_counter() - started)
print(json.dumps([plan.lower_bound, plan.cost, statistics.median(seconds)]))
"""


def run(data: Path) -> list[Table]:
    with tempfile.TemporaryDirectory() as folder:
        first: Path | None = Path(folder)
        note = f"The first release is commit {COMMIT}, run on this machine in turn with ours."
        if not _export(Path(folder)):
            first = None
            note = f"The first release was not run: this copy has no git history with {COMMIT}."
        return [speed(first, note), maps(data, first, note)]


def speed(first: Path | None, note: str) -> Table:
    rows = []
    for name, arguments, runs in FLOORS:
        turns = zip(*(_both(first, arguments, runs, None) for _ in range(TURNS)), strict=True)
        fastest = (min(results, key=lambda result: result[2] or 0) for results in turns)
        (_, steps_then, then), (bound, steps, seconds) = fastest
        row = [name, bound, steps, rounded(seconds)]
        if first:
            met = verdict(3 * seconds <= then and steps <= steps_then + MOST_STEPS_MORE)
            row += [steps_then, rounded(then), rounded(then / seconds), met]
        rows.append([*row, *[None] * (8 - len(row))])
    return Table(
        "Time beside the first release",
        f"Default settings and {THREADS} on generated floors, the check included. The releases "
        f"take {TURNS} turns each, and the fastest turn of each counts. A turn is the median of 25 "
        f"and of 5 runs in the first two rows, and one run in the others. {note}",
        [
            "Floor",
            "Bound",
            "Makespan",
            "Seconds",
            "First release's makespan",
            "Its seconds",
            "Its time / ours",
            MET,
        ],
        rows,
        f"The target is a third of the time, with at most {MOST_STEPS_MORE} steps more.",
    )


def maps(data: Path, first: Path | None, note: str) -> Table:
    rows, folder = [], data.resolve() / "grid" / "movingai"
    for name in MAPS:
        files = [str(folder / f"{name}.map"), str(min(folder.glob(f"{name}-*.scen")))]
        (bound_then, then, _), (bound, steps, _) = _both(first, files, 1, MAP_SECONDS)
        target = then and max(int(0.9 * then), bound)
        rows.append(
            [name, bound, steps, bound_then, then, target, then and verdict(steps <= target)]
        )
    return Table(
        "Doors and mazes beside the first release",
        f"One run each with `time_limit={MAP_SECONDS}` and {THREADS}. {note}",
        ["Map", "Bound", "Makespan", "First release's bound", "Its makespan", TARGET, MET],
        rows,
        "The target is a plan a tenth shorter, or one at the bound.",
    )


def _export(folder: Path) -> bool:
    try:
        command = ["git", "-C", str(ROOT), "archive", COMMIT, "rubik_planner"]
        archive = subprocess.run(command, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        return False
    subprocess.run(["tar", "-x", "-C", str(folder)], input=archive, check=True)
    return True


def _both(first: Path | None, *job: object) -> tuple[Any, Any]:
    """The bound, the makespan and the seconds: of the first release if there is one, and ours."""
    then = _solve(first, job, NUMBA_CACHE_DIR=str(first / "kernels")) if first else (None,) * 3
    return then, _solve(ROOT, job)


def _solve(tree: Path, job: object, **variables: str) -> Any:
    environment = {**os.environ, "PYTHONPATH": str(tree), **variables}
    command = [sys.executable, "-c", _SOLVE, json.dumps(job)]
    return json.loads(subprocess.check_output(command, cwd=tree, env=environment))
