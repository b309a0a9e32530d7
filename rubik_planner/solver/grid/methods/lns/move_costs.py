"""The cost of each move to each robot. Those with far to go, or long held up, weigh most."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from rubik_planner.solver.arrays import Bools, Floats, Ints
from rubik_planner.solver.grid.core.corridor_swap import find_swap_partner, passages
from rubik_planner.solver.grid.core.distances import Distances, distances_after
from rubik_planner.solver.grid.core.graph import NONE, SPACED, GridGraph, opposite
from rubik_planner.solver.grid.core.priorities import (
    Priorities,
    initial_priorities,
    update_priority,
)
from rubik_planner.solver.grid.core.step_state import StepState
from rubik_planner.solver.grid.driving import turning_time
from rubik_planner.solver.grid.methods.lns.lanes import Lanes
from rubik_planner.solver.grid.methods.lns.weights import CostWeights
from rubik_planner.solver.kernel import inline_kernel, inner_kernel
from rubik_planner.solver.rng import uniform

# A larger fleet is kept in the order of its cells, and placed a batch at a time, within the cache.
BATCH = 4096
_RANKS, _RANKS_A_UNIT = 512, 12
_MAX_PRIORITY = 20.0
_LEAST_WEIGHT = 0.001
_KEPT_ON_PROGRESS = 0.65
_SPEED_SMOOTHING = 0.4


class CostState(NamedTuple):
    """By robot, but for `density`, `passages` and `lanes` (by cell) and `rank_counts` (by rank).

    Attributes:
        speed: The recent progress a step.
        before: The distance one step ago.
        detours: The moves since the last that came nearer than ever.
        headings, rested: The last move, and the steps since. Kept from SPACED motion up.
        ranks: The urgency, rounded for a counting sort.
        shares: [robot, move] is positive for moves towards the goal, and sums to 1.
        shared_at: The cell for which the shares hold.
        movers: Room to list the robots that have left that cell.
    """

    priorities: Priorities
    speed: Floats
    robot_weights: Floats
    before: Ints
    detours: Ints
    headings: Ints
    rested: Ints
    ranks: Ints
    shares: Floats
    shared_at: Ints
    movers: Ints
    density: Floats
    rank_counts: Ints
    passages: Bools
    lanes: Lanes

    def carried(self) -> tuple[Floats | Ints, ...]:
        """What each robot takes from one step to the next."""
        progress = self.speed, self.before, self.detours, self.headings, self.rested
        return *self.priorities, *progress, self.shares, self.shared_at


def cost_state_on(graph: GridGraph, lanes: Lanes, generator: np.random.Generator) -> CostState:
    count = len(graph.starts)
    speed, robot_weights = np.zeros((2, count))
    before, detours, headings, rested, ranks = np.zeros((5, count), np.int32)
    shared_at, movers = np.full((2, count), NONE, np.int32)
    return CostState(
        initial_priorities(count, generator),
        speed,
        robot_weights,
        before,
        detours,
        headings,
        rested,
        ranks,
        np.zeros((count, graph.links.shape[1])),
        shared_at,
        movers,
        np.zeros(len(graph.links)),
        np.zeros(_RANKS + 1, np.int32),
        passages(graph.links),
        lanes,
    )


@inner_kernel
def weigh_robots(state: StepState, costing: CostState, weights: CostWeights, longest: int) -> None:
    """Set each robot's weight, and sort `state.order` by them."""
    speed, priorities, ranks = costing.speed, costing.priorities, costing.ranks
    total_speed, astray = 0.0, 0
    for robot, left in enumerate(state.distance_left):
        gain = max(-1, min(costing.before[robot] - left, 1))
        speed[robot] += _SPEED_SMOOTHING * (gain - speed[robot])
        if abs(speed[robot]) < 1e-6:  # denormal numbers are slow
            speed[robot] = 0.0
        costing.before[robot] = left
        costing.detours[robot] = (costing.detours[robot] + abs(gain)) * (
            left >= priorities.nearest[robot]
        )
        total_speed, astray = total_speed + speed[robot], astray + (left > 0)
    rate = weights.priority_rate / (1 + weights.rate_damping * max(total_speed, 0.0) / astray)
    exponent, offset = weights.distance_exponent, weights.distance_offset
    least = exponent * np.log(offset / (longest + offset))
    for robot, left in enumerate(state.distance_left):
        tie_breaker = 2 * priorities.tie_breakers[robot]
        rise = min(
            rate * tie_breaker * np.sqrt(left / longest), _MAX_PRIORITY - priorities.values[robot]
        )
        urgency = least + update_priority(
            priorities, robot, left, rise, _KEPT_ON_PROGRESS, weights.kept_at_goal
        )
        if left:
            urgency += exponent * np.log(1 + left / offset)
            urgency += weights.momentum * speed[robot] + 0.1 * tie_breaker
        factor = 1.0 if left else weights.at_goal
        costing.robot_weights[robot] = (np.exp(urgency) + _LEAST_WEIGHT) * factor
        ranks[robot] = max(0, min(int((_MAX_PRIORITY + 2 - urgency) * _RANKS_A_UNIT), _RANKS - 1))
    for first in range(0, len(ranks), BATCH):
        _sort_by_rank(ranks[first : first + BATCH], first, costing.rank_counts, state.order)


@inner_kernel
def _sort_by_rank(ranks: Ints, first: int, counts: Ints, order: Ints) -> None:
    for rank in range(len(counts)):
        counts[rank] = 0
    for rank in ranks:
        counts[rank + 1] += 1
    for rank in range(len(counts) - 1):
        counts[rank + 1] += counts[rank]
    for robot, rank in enumerate(ranks):
        order[first + counts[rank]] = first + robot
        counts[rank] += 1


@inner_kernel
def look_around(
    graph: GridGraph, distances: Distances, state: StepState, costing: CostState
) -> tuple[int, int]:
    """Set the distances left, and the shares in proportion to what is left along each axis.

    Returns the longest distance and their sum.
    """
    places, shares, count = graph.coordinates, costing.shares, 0
    for index, now in enumerate(state.cells):
        costing.movers[count] = index
        count += now != costing.shared_at[index]
        costing.shared_at[index] = now
    distances_after(graph, distances, state.cells, costing.movers[:count], shares)
    for mover in costing.movers[:count]:
        # Unsigned indices spare the test for a negative one. Without a goal nothing is nearer.
        robot = np.uint32(mover)
        cell, goal = np.uint32(state.cells[robot]), np.uint32(max(graph.goals[robot], 0))
        left, total = shares[robot, 0], 1e-30
        state.distance_left[robot], shares[robot, 0] = left, 0.0
        for axis in range(places.shape[1]):
            ahead, on, back = places[goal, axis] - places[cell, axis], 2 * axis + 1, 2 * axis + 2
            onward = max(ahead, 0.5) * (shares[robot, on] + distances.lengths[cell, on] <= left)
            backward = max(-ahead, 0.5) * (
                shares[robot, back] + distances.lengths[cell, back] <= left
            )
            shares[robot, on], shares[robot, back], total = (
                onward,
                backward,
                total + onward + backward,
            )
        scale = 1 / total
        for move in range(1, shares.shape[1]):
            shares[robot, move] *= scale
    longest = summed = 0
    for left in state.distance_left:
        longest, summed = max(longest, left), summed + left
    return longest, summed


@inner_kernel
def spread_density(graph: GridGraph, state: StepState, density: Floats) -> None:
    """Blur the occupancy over space and time."""
    ways = graph.links.shape[1] - 1
    for cell in range(len(density)):
        total = 0.0
        for move in range(1, ways + 1):
            total += density[cell if graph.links[cell, move] == NONE else graph.links[cell, move]]
        density[cell] = 0.8 * total / ways + (0.2 if state.occupied_now[cell] != NONE else 1e-9)


@inner_kernel
def price_moves(
    graph: GridGraph, state: StepState, costing: CostState, weights: CostWeights
) -> None:
    """Set `state.costs` and `state.preferred`."""
    links, lanes, shares = graph.links, costing.lanes, costing.shares
    for robot in range(len(state.cells)):
        cell, left = np.uint32(state.cells[robot]), state.distance_left[robot]
        weight = costing.robot_weights[robot]
        fade, preferred, least = left / (left + weights.lane_fade), 0, 0.0
        fade /= 1 + weights.lane_release * max(costing.detours[robot] - 2, 0)
        state.costs[robot, 0] = 0.0
        # Few branches: on a crowded floor no processor could predict them.
        for move in range(1, links.shape[1]):
            if links[cell, move] == NONE:
                continue
            target, share = np.uint32(links[cell, move]), shares[robot, move]
            back = np.uint32(opposite(move))
            aside = weights.away + weights.giving_way * _push(
                graph, state, costing, int(cell), move
            )
            cost = aside + (share > 0) * (-1 - weights.balance * (share - 0.5) - aside)
            extra = hindrance = 0.0
            if left:
                against, beyond = lanes[cell, move], 0.0
                for way in range(1, links.shape[1], 2):
                    onward = shares[robot, way] - shares[robot, way + 1]
                    beyond += onward * lanes[target, way] * (way != min(move, back))
                extra = weights.lane * against + weights.next_lane * beyond
                extra += weights.crowding * (costing.density[target] - costing.density[cell])
                met = state.occupied_now[target] != NONE
                other = np.uint32(max(state.occupied_now[target], 0))
                oncoming = met * (shares[other, back] - shares[other, move])
                hindrance = weights.hindrance * min(weight, costing.robot_weights[other]) * oncoming
            if graph.motion >= SPACED:
                turn = turning_time(costing.headings[robot], move)
                delay = max(turn - costing.rested[robot], 0)
                cost += weights.turn * turn * (left > 0) + weights.turn_delay * delay
                cost += weights.queueing * (state.occupied_now[target] != NONE)
            cost = weight * (cost + weights.noise * uniform(state.rng) + fade * extra) + hindrance
            state.costs[robot, move] = cost
            preferred, least = preferred + (cost < least) * (move - preferred), min(least, cost)
        state.preferred[robot], state.swap_partner[robot] = preferred, NONE


@inline_kernel
def _push(graph: GridGraph, state: StepState, costing: CostState, cell: int, move: int) -> float:
    """How much the robot behind `cell` wants to make that move as well."""
    behind = graph.links[np.uint32(cell), np.uint32(opposite(move))]
    if behind == NONE:
        return 0.0
    robot = state.occupied_now[np.uint32(behind)]
    return float((robot != NONE) * costing.shares[np.uint32(max(robot, 0)), move])


@inner_kernel
def hold_for_turns(graph: GridGraph, state: StepState, costing: CostState) -> None:
    """Let the robots wait that have yet to see their next cell empty or, if DRIVEN, to turn."""
    for robot, cell in enumerate(state.cells):
        move = state.moves[robot]
        target, turn = graph.links[cell, move], turning_time(costing.headings[robot], move)
        ready = turn <= costing.rested[robot] or graph.motion == SPACED
        if state.occupied_now[target] == NONE and ready:
            costing.headings[robot], costing.rested[robot] = move, 0
        else:
            state.moves[robot], state.occupied_next[target] = 0, NONE
            costing.rested[robot] += 1


@inner_kernel
def price_corridor_swaps(
    graph: GridGraph, distances: Distances, state: StepState, costing: CostState
) -> None:
    """Where two must pass in a corridor, let one prefer to back away and the other to follow."""
    for robot in state.order:
        preferred = state.preferred[robot]
        if not costing.passages[graph.links[state.cells[robot], preferred]]:
            continue
        if state.swap_partner[robot] != NONE or not costing.shares[robot, preferred]:
            continue
        other = find_swap_partner(graph, distances, state, robot)
        if other == NONE or state.swap_partner[other] != NONE:
            continue
        weight = max(costing.robot_weights[robot], costing.robot_weights[other])
        state.swap_partner[robot], state.swap_partner[other] = other, robot
        for move in range(1, graph.links.shape[1]):
            retreat = -1.0 - 0.1 * uniform(state.rng)
            retreat += 0.2 * _push(graph, state, costing, state.cells[robot], move)
            state.costs[robot, move] = weight * (1.0 if move == preferred else retreat)
            if graph.links[state.cells[other], move] == state.cells[robot]:
                state.costs[other, move], state.preferred[other] = -2 * weight, move
