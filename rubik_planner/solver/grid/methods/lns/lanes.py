"""Which way the traffic should run in each cell. Rollouts prefer the lanes, but may leave them."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from rubik_planner.solver.arrays import Bools, Longs
from rubik_planner.solver.effort import Effort
from rubik_planner.solver.grid.core.distances import Distances, with_lengths
from rubik_planner.solver.grid.core.graph import NONE, OPPOSITES, GridGraph
from rubik_planner.solver.grid.plan import DOWN, LEFT, RIGHT

# [cell, move]: 1 against the lane, -1 along it, and 0 where there is none.
Lanes = NDArray[np.int8]

ALTERNATE, KEEP_RIGHT, THROUGH_DOORS = range(3)

_WIDEST_DOOR, _APPROACH = 4, 6  # cells


def lanes_on(graph: GridGraph, rule: int) -> Lanes:
    """Rows and columns run in turn each way; or, on a flat floor, traffic keeps to the right.

    Alternate lanes cross at every other bend of a passage. Those that keep to one side never do.
    KEEP_RIGHT divides every room down its middle. THROUGH_DOORS has lanes only along the walls,
    and on from each door, so that the queue for a door does not block the way out of it.
    """
    moves = np.arange(graph.links.shape[1], dtype=np.int32)
    axes = np.maximum(moves - 1, 0) // 2
    parity = (
        graph.coordinates.sum(axis=1, keepdims=True) - graph.coordinates[:, axes] + moves + axes
    )
    lanes = np.ascontiguousarray(2 * (parity & 1) - 1, np.int8)
    if rule != ALTERNATE and len(moves) == 5:
        for move, side in ((RIGHT, DOWN), (DOWN, LEFT)):
            right, left = _steps_to_wall(graph, side), _steps_to_wall(graph, OPPOSITES[side])
            lanes[:, move] = np.sign(right - left)
            if rule == THROUGH_DOORS:
                is_door = (right + left > 0) & (right + left < _WIDEST_DOOR)
                lanes[:, move] *= is_door | (right == 0) | (left == 0)
                _extend(graph, lanes[:, move], is_door, move)
            lanes[:, OPPOSITES[move]] = -lanes[:, move]
    return lanes


def _steps_to_wall(graph: GridGraph, move: int) -> Longs:
    """From each cell, by pointer jumping."""
    is_open = graph.links[:, move] != NONE
    ahead, steps = np.where(is_open, graph.links[:, move], graph.links[:, 0]), is_open.astype(int)
    while (further := steps[ahead]).any():
        ahead, steps = ahead[ahead], steps + further
    return np.asarray(steps)


def _extend(graph: GridGraph, lane: Lanes, is_door: Bools, move: int) -> None:
    """Carry the lanes of the doors straight on, both ways."""
    is_set = is_door.copy()
    for way in (move, OPPOSITES[move]) * _APPROACH:
        sources = graph.links[:, way]
        reached = ~is_set & (sources != NONE) & is_set[sources]
        lane[reached], is_set[reached] = lane[sources[reached]], True


def along_lanes(graph: GridGraph, distances: Distances, lanes: Lanes, effort: Effort) -> Distances:
    """Distances in which a step against its lane counts twice, which makes aisles one-way."""
    return with_lengths(graph, distances, (1 + (lanes > 0)).astype(np.uint8), effort)
