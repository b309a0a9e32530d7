import numpy as np
import pytest

from rubik_planner import GridProblem, solve_grid
from rubik_planner.solver.generate import random_grid
from rubik_planner.solver.grid.core.graph import graph_of
from rubik_planner.solver.grid.methods.lns.lanes import KEEP_RIGHT, THROUGH_DOORS, lanes_on
from rubik_planner.solver.grid.plan import DOWN, UP


def two_rooms(width, height, door):
    blocked = np.zeros((height, width), bool)
    blocked[height // 2 - 1 : height // 2 + 2] = True
    blocked[:, door : door + 3] = False
    return blocked


def drawn(blocked, rule):
    graph = graph_of(GridProblem(blocked.shape[::-1], [(0, 0)], [(0, 0)], blocked=blocked))
    lanes, picture = lanes_on(graph, rule), np.full(blocked.shape, "#")
    assert (lanes[:, DOWN] == -lanes[:, UP]).all()
    picture[tuple(graph.coordinates.T[::-1])] = np.array(list(".^v"))[lanes[:, DOWN]]
    return ["".join(row) for row in picture]


def test_traffic_keeps_to_its_half():
    rows = drawn(two_rooms(9, 19, door=4), KEEP_RIGHT)
    assert (rows[0], rows[7], rows[9]) == ("vvvv.^^^^", "vvvv.^^^^", "####v.^##")


def test_the_lanes_of_a_door_run_on_into_both_rooms():
    rows = drawn(two_rooms(9, 19, door=4), THROUGH_DOORS)
    room, approach, door = "v.......^", "v...v.^.^", "####v.^##"
    assert rows == [room] * 2 + [approach] * 6 + [door] * 3 + [approach] * 6 + [room] * 2


def test_two_crowds_pass_a_door_at_nearly_its_capacity():
    blocked, generator = two_rooms(24, 31, door=5), np.random.default_rng(0)
    cells = np.argwhere(~blocked)[:, ::-1]
    starts, goals = (generator.permutation(cells)[:350] for _ in range(2))
    plan = solve_grid(GridProblem((24, 31), starts, goals, blocked=blocked))
    assert plan.cost <= 1.2 * plan.lower_bound


@pytest.mark.parametrize(("side", "density", "most"), [(200, 0.04, 1.1), (115, 0.25, 1.7)])
def test_spaced_robots_get_past_pillars_without_one_way_tables(side, density, most):
    plan = solve_grid(random_grid((side, side), density, obstacles=0.05, motion="spaced", seed=3))
    assert plan.cost <= most * plan.lower_bound
