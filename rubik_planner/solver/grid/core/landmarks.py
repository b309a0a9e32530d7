"""Distance tables that robots share, for fleets too large for a table each.

Goals that lie close together share a *landmark*. Its *zone* is the cells nearest to it. Outside the
zone a robot heads for the landmark; inside, it has a small table of its own. The result is the
length of a real path, which some neighbour always shortens, so no robot is led into a dead end. It
is over the shortest by at most twice the distance from the goal to its landmark.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from rubik_planner.errors import TooLargeError
from rubik_planner.solver.arrays import Bytes, Ints, Longs
from rubik_planner.solver.effort import Effort
from rubik_planner.solver.grid.core.breadth_first import UNREACHED, expand, flood, forget
from rubik_planner.solver.grid.core.graph import NONE
from rubik_planner.solver.kernel import lean_kernel, stopped
from rubik_planner.solver.parallel import core_count, parallel_map

Shorts = NDArray[np.uint16]

TOO_FAR = 2**16 - 1
_LARGEST_ZONE = 2**15
_ZONE_OVER_GOALS = 4  # the zone's cells, over those in which its goals lie


def shared_tables(
    links: Ints, goals: Ints, most_entries: int, effort: Effort
) -> tuple[Shorts, Ints, Shorts]:
    """The tables [landmark, cell], each goal's landmark, and the tables [goal, place in its zone].

    A landmark's entry is the cell's place in the zone, or else the zone's size plus the distance.

    Raises:
        TooLargeError: Even these would have over `most_entries`, or a path is too long for them.
    """
    cells = len(links)
    # This size makes the two kinds of table about equally large, and so their sum least.
    zone = min(
        math.ceil(cells * math.sqrt(2 * _ZONE_OVER_GOALS / len(goals))), cells, _LARGEST_ZONE
    )
    depth, nearest, queue, owner = np.full((4, cells), UNREACHED, np.int32)
    _cover(links, np.sort(goals), zone // _ZONE_OVER_GOALS, depth, queue, nearest, owner)
    centres, landmarks = np.unique(owner[goals], return_inverse=True)
    if (entries := len(centres) * cells + len(goals) * zone) > most_entries:
        raise TooLargeError(
            f"among obstacles, search needs {entries} distances for {len(goals)} robots on "
            f"{cells} free cells, which is over the limit of {most_entries}"
        )
    table = np.empty((len(centres), cells), np.uint16)
    near = np.empty((len(goals), zone), np.uint16)
    order = np.argsort(landmarks, kind="stable")
    firsts = np.searchsorted(landmarks[order], np.arange(len(centres) + 1))

    def fill(rows: Longs) -> bool:
        scratch = np.empty((zone, links.shape[1]), np.int32), np.empty(cells, np.int32)
        return _fill(links, centres, goals, order, firsts, rows, table, near, *scratch, effort.stop)

    fits = all(parallel_map(fill, np.array_split(np.arange(len(centres)), core_count())))
    effort.checkpoint()
    if not fits:
        raise TooLargeError(f"a fleet of {len(goals)} cannot have paths of {TOO_FAR - zone} cells")
    return table, landmarks.astype(np.int32), near


@lean_kernel
def _cover(
    links: Ints, goals: Ints, reach: int, depth: Ints, queue: Ints, nearest: Ints, owner: Ints
) -> None:
    """A goal becomes a landmark unless it is among the first `reach` cells round another."""
    for goal in goals:
        if owner[goal] != UNREACHED:
            continue
        queue[0], depth[goal], head, tail = goal, 0, 0, 1
        while head < tail < reach:
            head, tail = head + 1, expand(links, depth, queue, head, tail, UNREACHED)
        for cell in queue[: min(tail, max(reach, 1))]:
            if depth[cell] < nearest[cell]:
                nearest[cell], owner[cell] = depth[cell], goal
        forget(depth, queue, tail)


@lean_kernel
def _fill(
    links: Ints,
    centres: Ints,
    goals: Ints,
    order: Longs,
    firsts: Longs,
    rows: Longs,
    table: Shorts,
    near: Shorts,
    zone_links: Ints,
    queue: Ints,
    stop: Bytes,
) -> bool:
    """The tables of some landmarks and their goals. False if a distance does not fit."""
    zone = len(zone_links)
    for row in rows:
        entries = table[row]
        entries.fill(TOO_FAR)
        count = flood(links, centres[row], entries, queue, TOO_FAR)
        if stopped(stop) or entries[queue[count - 1]] + zone >= TOO_FAR:
            return False
        for cell in range(len(entries)):
            entries[cell] = min(entries[cell] + zone, TOO_FAR)
        for place in range(min(zone, count)):
            entries[queue[place]] = place
        for place in range(min(zone, count)):
            for move in range(links.shape[1]):
                other = links[queue[place], move]
                inside = other != NONE and entries[other] < zone
                zone_links[place, move] = entries[other] if inside else NONE
        for goal in order[firsts[row] : firsts[row + 1]]:
            near[goal].fill(TOO_FAR)
            flood(zone_links, entries[goals[goal]], near[goal], queue, TOO_FAR)
    return True
