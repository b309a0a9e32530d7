import numpy as np
import pytest

from rubik_planner import GridPlan, GridProblem, InvalidPlanError, check, solve_grid
from rubik_planner.solver.generate import random_grid
from rubik_planner.solver.grid import checker

SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1)]


def plan_of(starts, goals, *words, **options):
    moves = np.array([["wrldu?".index(letter) for letter in word] for word in words]).T
    return GridPlan(GridProblem((3, 2), starts, goals, **options), moves)


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        (plan_of([(0, 0)], [(0, 0)], "wu"), r"step 1: robot '0' leaves the map from \(0, 0\)"),
        (plan_of([(2, 0)], [(0, 1)], "r"), "step 0: robot '0' leaves the map"),
        (plan_of([(0, 0)], [(0, 0)], "?"), "unknown move 5"),
        (plan_of([(0, 0)], [(2, 0)], "rr", blocked=[(1, 0)]), r"blocked cell \(1, 0\)"),
        (plan_of([(0, 0), (2, 0)], [None] * 2, "r", "l"), r"'1' and robot '0' both reach \(1, 0\)"),
        (plan_of([(0, 0), (1, 0)], [None] * 2, "wr", "ww"), "step 1: .* both reach"),
        (plan_of([(0, 0), (1, 0)], [None] * 2, "r", "l"), "swap across the edge"),
        (plan_of([(0, 0), (1, 0)], [None] * 2, "r", "r", motion="spaced"), "spaced motion"),
        (plan_of(SQUARE, [None] * 4, *"rdlu", motion="async"), "rotation"),
        (plan_of([(0, 0)], [(2, 0)], "r", names=["a"]), r"'a' ends at \(1, 0\), not at"),
        (
            plan_of([(0, 0), (1, 0)], [(1, 0), (0, 0)], "w", "w", groups=[1, 2]),
            r"no robot of the group of robot '0' ends at its goal \(1, 0\)",
        ),
    ],
)
def test_a_broken_plan_is_named(plan, message):
    with pytest.raises(InvalidPlanError, match=message):
        check(plan)


@pytest.mark.parametrize(
    "plan",
    [
        plan_of(SQUARE, SQUARE[1:] + SQUARE[:1], *"rdlu"),
        plan_of(SQUARE[:3], SQUARE[1:], *"rdl", motion="async"),
        plan_of([(0, 0), (1, 0)], [(1, 0), (2, 0)], "wr", "rw", motion="spaced"),
        plan_of([(0, 0), (1, 0)], [(1, 0), (0, 0)], "w", "w", groups=["a", "a"]),
    ],
)
def test_what_a_model_allows_passes(plan):
    assert check(plan) is None


@pytest.mark.parametrize("motion", ["lockstep", "async", "spaced"])
def test_threads_find_the_same_first_fault(motion, monkeypatch):
    plan = solve_grid(random_grid((9, 7), robots=14, obstacles=0.15, motion=motion, seed=2))
    generator, plans = np.random.default_rng(0), [plan]
    for _ in range(300):
        moves = plan.moves.copy()
        moves.flat[generator.integers(moves.size, size=2)] = generator.integers(6, size=2)
        plans.append(GridPlan(plan.problem, moves))

    def verdict(plan):
        try:
            return check(plan)
        except InvalidPlanError as error:
            return str(error)

    alone = list(map(verdict, plans))
    monkeypatch.setattr(checker, "_MOVES_A_THREAD", 1)
    monkeypatch.setattr(checker, "core_count", lambda: 5)
    assert list(map(verdict, plans)) == alone
    assert alone[0] is None
    assert len(set(alone)) > 100


def test_a_plan_counts_its_costs():
    plan = plan_of([(0, 0), (0, 1), (2, 1)], [None] * 3, "rwr", "wrw", "www")
    assert (plan.makespan, plan.sum_of_costs, plan.total_moves) == (3, 5, 3)
    assert plan.path(0).tolist() == [[0, 0], [1, 0], [1, 0], [2, 0]]
    assert [cells[1].tolist() for cells in plan.configurations()][1:3] == [[0, 1], [1, 1]]


def test_moves_must_fit_the_problem():
    problem = GridProblem((3, 2), [(0, 0)], [(0, 0)])
    with pytest.raises(InvalidPlanError, match="shape"):
        GridPlan(problem, np.zeros((1, 2), np.uint8))
    with pytest.raises(InvalidPlanError, match="0 to 255"):
        GridPlan(problem, np.array([[256]]))
