"""Replays a grid plan. Shares no code with any method."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from rubik_planner.errors import InvalidPlanError
from rubik_planner.solver.arrays import Bytes, Ints
from rubik_planner.solver.grid.plan import GridPlan, move_offsets
from rubik_planner.solver.grid.problem import NO_GROUP, GridProblem, Motion
from rubik_planner.solver.kernel import inner_kernel, lean_kernel
from rubik_planner.solver.memory import within_memory
from rubik_planner.solver.parallel import core_count, parallel_map

_FAULTS = (
    "",
    "makes the unknown move {move}",
    "leaves the map from {origin}",
    "enters the blocked cell {cell}",
    "and robot {other} both reach {cell}",
    "and robot {other} swap across the edge from {origin} to {cell}",
    "enters {cell} as robot {other} leaves it, which spaced motion forbids",
    "is part of a rotation through {cell}, which async motion forbids",
)
_NONE, _UNKNOWN, _OFF_MAP, _BLOCKED, _SHARED, _SWAP, _FOLLOWS, _ROTATES = range(len(_FAULTS))

# A cell holds one of these, or else 1 more than the move by which its robot came.
_FREE, _OBSTACLE = 0, 255
_CELLS_COPIED_A_ROBOT = 32  # in the time that it takes to clear that robot's cell
_MOVES_A_THREAD = 2**21


@within_memory()
def check_grid(plan: GridPlan) -> None:
    """Raise InvalidPlanError naming the first bad step and robot. Steps count from 0."""
    problem = plan.problem
    spans = 1 + min(core_count() - 1, plan.moves.size // _MOVES_A_THREAD)
    limits = (len(plan.moves) * span // spans for span in range(spans + 1))
    replays = parallel_map(lambda span: _replay_span(plan, *span), pairwise(limits))
    for (fault, step, robot), _ in replays:
        if fault != _NONE:
            raise InvalidPlanError(_describe(plan, fault, step, robot))
    for step, index in np.argwhere(plan.moves[:, problem.immovable])[:1].tolist():
        name = problem.names[np.flatnonzero(problem.immovable)[index]]
        raise InvalidPlanError(f"step {step}: robot {name!r} moves, but is immovable")
    _check_goals(problem, replays[-1][1])


def _replay_span(plan: GridPlan, first: int, stop: int) -> tuple[tuple[int, int, int], Ints]:
    """The first fault in these steps, and the robots' ends. Void if an earlier step has a fault."""
    problem = plan.problem
    floor, places = np.array([problem.size, problem.strides], np.int32), problem.starts.T.copy()
    if not _skip(floor, places, plan.moves[:first]):
        return (_OFF_MAP, first, 0), places.T
    cells = np.einsum("a,ar->r", floor[1], places)
    if problem.blocked.ravel()[cells].any():
        return (_BLOCKED, first, 0), places.T
    jumps = np.array(
        [0, *(way * stride for stride in problem.strides for way in (1, -1))], np.int32
    )
    empty = np.where(problem.blocked.ravel(), np.uint8(_OBSTACLE), np.uint8(_FREE))
    planes, moves = (empty, empty.copy(), empty.copy()), plan.moves[first:stop]
    follow, rotate = problem.motion is not Motion.SPACED, problem.motion is Motion.LOCKSTEP
    fault, step, robot = _replay(floor, jumps, planes, cells, places, moves, follow, rotate)
    return (fault, first + step, robot), places.T


def _describe(plan: GridPlan, fault: int, step: int, robot: int) -> str:
    problem, move = plan.problem, plan.moves[step, robot]
    offsets = np.zeros((256, len(problem.size)), np.int32)
    offsets[: 1 + 2 * len(problem.size)] = move_offsets(len(problem.size))
    before = problem.starts + sum(offsets[moves] for moves in plan.moves[:step])
    after = before + offsets[plan.moves[step]]
    other = ((after if fault == _SHARED else before) == after[robot]).all(axis=1).argmax()
    what = _FAULTS[fault].format(
        move=move,
        origin=tuple(before[robot].tolist()),
        cell=tuple(after[robot].tolist()),
        other=repr(problem.names[other]),
    )
    return f"step {step}: robot {problem.names[robot]!r} {what}"


def _check_goals(problem: GridProblem, ends: Ints) -> None:
    robots = np.arange(problem.robot_count)
    team = np.where(problem.groups == NO_GROUP, -2 - robots, problem.groups)
    team_at = np.full(problem.blocked.shape, -1, np.int64)
    team_at[tuple(ends.T[::-1])] = team
    missed = problem.has_goal & (team_at[tuple(problem.goals.T[::-1])] != team)
    if not missed.any():
        return
    robot = int(missed.argmax())
    name, goal = problem.names[robot], tuple(problem.goals[robot].tolist())
    if problem.groups[robot] != NO_GROUP:
        raise InvalidPlanError(f"no robot of the group of robot {name!r} ends at its goal {goal}")
    end = tuple(ends[robot].tolist())
    raise InvalidPlanError(f"robot {name!r} ends at {end}, not at its goal {goal}")


@lean_kernel
def _skip(floor: Ints, places: Ints, moves: Bytes) -> bool:
    """Only advance the coordinates, which is many times faster. Whether all stay on the map."""
    step = 0
    while step < len(moves) and _advance_places(floor, places, moves[step])[0] == _NONE:
        step += 1
    return step == len(moves)


@lean_kernel
def _replay(
    floor: Ints,
    jumps: Ints,
    planes: tuple[Bytes, Bytes, Bytes],
    cells: Ints,
    places: Ints,
    moves: Bytes,
    may_follow: bool,
    may_rotate: bool,
) -> tuple[int, int, int]:
    """Advance `cells` and the coordinates `places`. Returns the first fault, its step and robot.

    `floor` holds the sides and the strides. A byte for each cell keeps a large floor in the cache.
    """
    empty, now, after = planes
    for cell in cells:
        now[cell] = 1
    for step in range(len(moves)):
        row = moves[step]
        fault, count = _advance_places(floor, places, row)
        for robot in range(count):
            # Unsigned indices spare the test for a negative one.
            move, source = row[robot], np.uint32(cells[robot])
            target = np.uint32(source + jumps[move])
            if after[target] != _FREE:
                return _BLOCKED if after[target] == _OBSTACLE else _SHARED, step, robot
            after[target], cells[robot] = move + 1, target
            if after[source] == ((move - 1) ^ 1) + 2:
                return _SWAP, step, robot
        if fault != _NONE:
            return fault, step, count
        for robot in range(0 if may_rotate else count):
            if not may_follow and row[robot] and now[cells[robot]] != _FREE:
                return _FOLLOWS, step, robot
            if may_follow and _closes_rotation(jumps, after, cells[robot]):
                return _ROTATES, step, robot
        if len(now) < _CELLS_COPIED_A_ROBOT * count:
            for cell in range(len(now)):
                now[cell] = empty[cell]
        else:
            for robot in range(count):
                now[cells[robot] - jumps[row[robot]]] = _FREE
        now, after = after, now
    return _NONE, 0, 0


@inner_kernel
def _advance_places(floor: Ints, places: Ints, row: Bytes) -> tuple[int, int]:
    """The first unknown move or move off the map, and how many robots come before it."""
    suspect = False
    for axis in range(len(places)):
        # Without a branch, and in 32 bits, the compiler takes many robots at a time.
        line, side, last = places[axis], np.uint32(floor[0, axis]), np.uint8(2 * len(places))
        forwards, backwards = np.uint8(2 * axis + 1), np.uint8(2 * axis + 2)
        for robot in range(len(row)):
            place = np.int32(line[robot] + (row[robot] == forwards) - (row[robot] == backwards))
            line[robot] = place
            suspect |= (np.uint32(place) >= side) | (row[robot] > last)
    for robot in range(len(row) if suspect else 0):
        if row[robot] > 2 * len(places):
            return _UNKNOWN, robot
        for axis in range(len(places)):
            if not 0 <= places[axis, robot] < floor[0, axis]:
                return _OFF_MAP, robot
    return _NONE, len(row)


@inner_kernel
def _closes_rotation(jumps: Ints, after: Bytes, first: int) -> bool:
    """Whether the followers of the robot that came to a cell lead back to it. Marks them still."""
    cell = first
    while after[cell] > 1:
        source = cell - jumps[after[cell] - 1]
        after[cell] = 1
        if source == first:
            return True
        cell = source
    return False
