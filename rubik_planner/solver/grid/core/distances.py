"""How far each robot is from its goal."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from rubik_planner.errors import TooLargeError
from rubik_planner.solver.arrays import Bytes, Floats, Ints
from rubik_planner.solver.effort import Effort
from rubik_planner.solver.grid.core.breadth_first import flood, spanning_forest
from rubik_planner.solver.grid.core.graph import NONE, OPPOSITES, GridGraph
from rubik_planner.solver.grid.core.landmarks import TOO_FAR, Shorts, shared_tables
from rubik_planner.solver.grid.core.shortest_paths import (
    FORBIDDEN,
    Inbound,
    buckets_for,
    distances_to,
)
from rubik_planner.solver.kernel import inline_kernel, inner_kernel, lean_kernel, stopped
from rubik_planner.solver.parallel import core_count, parallel_map

MAX_TABLE_ENTRIES = 2**30
# Past this, a fleet of some size shares its tables.
OWN_TABLE_ENTRIES, _SHARING_FLEET = 2**28, 256
# Robots that start on their goals get a table only while all tables stay this small.
_CHEAP_TABLE_ENTRIES = 2**27
_NO_TABLE = np.empty((0, 0), np.uint16)


class Distances(NamedTuple):
    """A table for each robot that needs one. The others use the Manhattan distance.

    Attributes:
        rows: For each robot its row of `table`, or of `near` if there is any; or NONE.
        table: [row, cell] is the distance to that robot's goal.
        carries: Empty, unless some distance needs over 16 bits; then the higher bits of each.
        lengths: [cell, move] is the length of that move, from 1.
        landmarks, near: Empty, unless `table` is shared: see `landmarks.shared_tables`. Far from
            its goal, a robot's distance is then a little over the shortest.
        offsets: The first column of `near`, from each goal to its landmark, for the cache's sake.
    """

    rows: Ints
    table: Shorts
    carries: Shorts
    lengths: Bytes
    landmarks: Ints = np.empty(0, np.int32)
    offsets: Ints = np.empty(0, np.int32)
    near: Shorts = _NO_TABLE


def distances_on(graph: GridGraph, is_open: bool, effort: Effort, exact: bool = False) -> Distances:
    """Shared among a large fleet, unless they must be `exact`.

    Raises:
        TooLargeError: The tables would pass `MAX_TABLE_ENTRIES`.
    """
    cells = len(graph.links)
    needy = (graph.goals != NONE) & (not is_open)
    if np.count_nonzero(needy) * cells > _CHEAP_TABLE_ENTRIES:
        needy &= graph.starts != graph.goals
    goals, lengths = graph.goals[needy], np.ones(graph.links.shape, np.uint8)
    rows = np.where(needy, np.cumsum(needy) - 1, NONE).astype(np.int32)
    if len(goals) * cells > OWN_TABLE_ENTRIES and len(goals) >= _SHARING_FLEET and not exact:
        try:
            table, landmarks, near = shared_tables(graph.links, goals, MAX_TABLE_ENTRIES, effort)
            offsets = near[:, 0].astype(np.int32)
            return Distances(rows, table, _NO_TABLE, lengths, landmarks, offsets, near)
        except TooLargeError:
            if len(goals) * cells > MAX_TABLE_ENTRIES:
                raise
    if len(goals) * cells > MAX_TABLE_ENTRIES:
        raise TooLargeError(
            f"among obstacles, search needs a distance for each of {len(goals)} robots and "
            f"{cells} free cells, which is over the limit of {MAX_TABLE_ENTRIES}"
        )
    table = np.empty((len(goals), cells), np.uint16)
    parts = core_count() if table.size > 2**19 else 1

    def fill(part: tuple[Ints, Shorts]) -> None:
        _fill_tables(graph.links, *part, np.empty(cells, np.int32), effort.stop)

    parallel_map(fill, zip(np.array_split(goals, parts), np.array_split(table, parts), strict=True))
    effort.checkpoint()
    return Distances(rows, table, _carries(graph.links, goals, table, effort), lengths)


def _carries(links: Ints, goals: Ints, table: Shorts, effort: Effort) -> Shorts:
    """Where a search has run into the limit of `table`, do them all again in 32 bits."""
    if len(links) < TOO_FAR or not any((row == TOO_FAR - 1).any() for row in table):
        return _NO_TABLE
    carries = np.empty_like(table)
    for row in range(len(goals)):
        effort.checkpoint()
        carries[row], table[row] = np.divmod(spanning_forest(links, goals[row : row + 1])[1], 2**16)
    return carries


def with_lengths(graph: GridGraph, plain: Distances, lengths: Bytes, effort: Effort) -> Distances:
    """The same tables on a floor where some moves count as longer, unless they would overflow."""
    longest = plain.table.max(where=plain.table < TOO_FAR, initial=0)
    if len(plain.carries) or len(plain.near) or int(longest) * int(lengths.max()) >= TOO_FAR:
        return plain
    table = np.empty_like(plain.table)
    links, back = graph.links[:, 1:], OPPOSITES[1 : graph.links.shape[1]]
    first = np.arange(len(links) + 1, dtype=np.int32) * np.int32(len(back))
    inward = np.where(links == NONE, np.uint16(FORBIDDEN), lengths[links, back])
    inbound = Inbound(first, links.clip(0).ravel(), inward.ravel())
    buckets = buckets_for(len(links), links.size)
    for depth, goal in zip(table, graph.goals[plain.rows != NONE, None], strict=True):
        effort.checkpoint()
        distances_to(inbound, goal, depth, TOO_FAR, buckets, len(links))
    return plain._replace(table=table, lengths=lengths)


@inline_kernel
def distance(graph: GridGraph, distances: Distances, robot: int, cell: int) -> int:
    """0 everywhere for a robot without a goal."""
    row, goal = distances.rows[robot], graph.goals[robot]
    if row != NONE and len(distances.near):
        return _by_landmark(distances, row, distances.table[distances.landmarks[row], cell])
    if row != NONE:
        carry = np.int64(distances.carries[row, cell]) if len(distances.carries) else 0
        return int(np.int64(distances.table[row, cell]) + (carry << 16))
    return 0 if goal == NONE else manhattan(graph, cell, goal)


@inner_kernel
def distances_after(
    graph: GridGraph, distances: Distances, cells: Ints, robots: Ints, after: Floats
) -> None:
    """Fill `after`, [robot, move], with these robots' distances once they have made that move.

    The tables are far larger than the cache. Only in a loop this short do their reads overlap.
    """
    links, table = graph.links, distances.table
    for index in range(0 if len(distances.carries) else len(robots)):
        robot = np.uint32(robots[index])
        row, cell = distances.rows[robot], np.uint32(cells[robot])
        if row != NONE:
            line = np.uint32(distances.landmarks[np.uint32(row)] if len(distances.near) else row)
            for move in range(links.shape[1]):
                target = links[cell, move]
                after[robot, move] = table[line, cell if target == NONE else np.uint32(target)]
    for robot in robots:
        row, cell, zone = distances.rows[robot], cells[robot], distances.near.shape[1]
        if row == NONE or len(distances.carries):
            for move in range(links.shape[1]):
                target = cell if links[cell, move] == NONE else links[cell, move]
                after[robot, move] = distance(graph, distances, robot, target)
        elif zone:
            for move in range(links.shape[1]):
                after[robot, move] = _by_landmark(distances, row, int(after[robot, move]))


@inline_kernel
def _by_landmark(distances: Distances, row: int, entry: int) -> int:
    zone = distances.near.shape[1]
    if entry < zone:
        return int(np.int64(distances.near[row, entry]))
    return int(entry - zone + distances.offsets[row])


@inner_kernel
def manhattan(graph: GridGraph, cell: int, other: int) -> int:
    total = 0
    for axis in range(graph.coordinates.shape[1]):
        total += abs(graph.coordinates[cell, axis] - graph.coordinates[other, axis])
    return total


@lean_kernel
def measure_distances(
    graph: GridGraph, distances: Distances, cells: Ints, left: Ints
) -> tuple[int, int]:
    """Fill `left` with each robot's distance from its goal. Returns their maximum and their sum."""
    longest = total = 0
    for robot in range(len(cells)):
        left[robot] = steps = distance(graph, distances, robot, cells[robot])
        longest, total = max(longest, steps), total + steps
    return longest, total


@lean_kernel
def _fill_tables(links: Ints, goals: Ints, table: Shorts, queue: Ints, stop: Bytes) -> None:
    for row in range(len(goals)):
        if stopped(stop):
            return
        depth = table[row]
        for index in range(len(depth)):
            depth[index] = TOO_FAR
        flood(links, goals[row], depth, queue, TOO_FAR)
