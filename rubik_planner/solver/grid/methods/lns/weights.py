"""The weights of a rollout's move costs, for each kind of floor.

`make fit WEIGHTS=rollout-open`, and so on for each set, fits them again.
"""

from __future__ import annotations

from typing import NamedTuple

from rubik_planner.solver.grid.core.graph import ASYNC, SPACED
from rubik_planner.solver.grid.methods.lns.lanes import ALTERNATE, KEEP_RIGHT, THROUGH_DOORS

_SPARSE, _DENSE = 0.16, 0.62


class CostWeights(NamedTuple):
    """A robot's weight is exp(its urgency), and a step towards its goal costs about -weight."""

    distance_exponent: float  # urgency grows as this times log(distance + distance_offset)
    distance_offset: float
    momentum: float  # urgency for having advanced lately, so that a queue once moving keeps on
    priority_rate: float  # urgency added by a step without progress...
    rate_damping: float  # ...which is divided by 1 + this times the fleet's mean speed
    kept_at_goal: float  # the share of its priority that a robot keeps for a step on its goal
    at_goal: float  # the factor on the weight of a robot on its goal
    away: float  # the cost of a step that is not towards the goal
    balance: float  # the bonus for the axis with more left to go, which keeps both open
    lane: float  # the cost of a step against its lane; rows and columns run in turn each way
    next_lane: float  # the bonus for a step into a lane that runs the robot's way
    lane_fade: float  # the distance at which lanes count half
    hindrance: float  # the cost of meeting a robot head on
    giving_way: float  # the cost of giving way straight along the path of the robot that pushes
    crowding: float  # the cost of a step into a denser crowd
    noise: float
    lane_release: float = 0.0  # lanes count less by this for each move that set no new record
    turn: float = 0.0  # the cost of a quarter turn...
    turn_delay: float = 0.0  # ...and of each step that the robot has yet to wait for it
    queueing: float = 0.0  # the cost of a step into a cell that is not yet empty


OPEN = CostWeights(
    distance_exponent=1.8, distance_offset=1.2, momentum=0.55, priority_rate=0.07, rate_damping=6.0,
    kept_at_goal=0.4, at_goal=0.2, away=0.35, balance=1.0, lane=0.04, next_lane=0.9, lane_fade=2.0,
    hindrance=0.06, giving_way=0.3, crowding=0.0, noise=0.25,
)  # fmt: skip
NARROW = CostWeights(
    distance_exponent=1.7, distance_offset=2.0, momentum=1.2, priority_rate=0.04, rate_damping=35.0,
    kept_at_goal=0.85, at_goal=0.9, away=0.2, balance=0.3, lane=0.04, next_lane=0.6, lane_fade=3.5,
    hindrance=0.05, giving_way=0.55, crowding=0.0, noise=0.13,
)  # fmt: skip
# Without rotations a jam is slow to clear, so lanes count for more.
ASYNC_OPEN = OPEN._replace(lane=0.8, hindrance=0.5, crowding=2.0)
SPACED_OPEN = CostWeights(
    distance_exponent=3.5, distance_offset=5.5, momentum=0.4, priority_rate=0.03, rate_damping=30.0,
    kept_at_goal=0.1, at_goal=25.0, away=0.05, balance=0.7, lane=1.3, next_lane=1.05, lane_fade=4.0,
    hindrance=0.9, giving_way=0.2, crowding=2.5, noise=0.1,
)  # fmt: skip
SPACED_NARROW = CostWeights(
    distance_exponent=2.6, distance_offset=6.0, momentum=4.2, priority_rate=0.033,
    rate_damping=90.0, kept_at_goal=0.4, at_goal=4.5, away=0.19, balance=0.7, lane=0.11,
    next_lane=0.12, lane_fade=2.1, hindrance=0.6, giving_way=0.35, crowding=3.5, noise=0.33,
)  # fmt: skip
SPACED_ROOMY = CostWeights(
    distance_exponent=1.1, distance_offset=0.7, momentum=0.02, priority_rate=0.06,
    rate_damping=34.0, kept_at_goal=0.02, at_goal=3.5, away=0.19, balance=0.38, lane=2.6,
    next_lane=1.4, lane_fade=18.0, hindrance=0.37, giving_way=0.24, crowding=4.0, noise=0.065,
    turn=0.13, turn_delay=0.35, queueing=0.3,
)  # fmt: skip
SPACED_DENSE = CostWeights(
    distance_exponent=3.0, distance_offset=9.0, momentum=0.22, priority_rate=0.056,
    rate_damping=56.0, kept_at_goal=0.1, at_goal=9.6, away=0.01, balance=0.85, lane=1.55,
    next_lane=1.6, lane_fade=9.0, hindrance=1.2, giving_way=0.13, crowding=1.7, noise=0.02,
    turn=0.09, turn_delay=0.47, queueing=0.2,
)  # fmt: skip
# Not fitted: lanes keep the middle of a large floor from a jam, in which each step is slow to find.
LARGE = ASYNC_OPEN._replace(lane=0.5, hindrance=0.1, lane_release=0.15)
LARGE_SPARSE = LARGE._replace(lane=0.4, hindrance=0.3, lane_release=1.0)
# Not fitted. Strict lanes hold robots behind pillars, above all where the distances know nothing of
# them, so these give way after a few detours.
SPACED_PILLARS = SPACED_OPEN._replace(lane=2.2, next_lane=1.4, crowding=8.0, lane_release=0.3)
SPACED_LARGE_NARROW = SPACED_NARROW._replace(lane_release=1.0)
# Not fitted: for the last steps on a dense floor, where lanes only get in the way.
SETTLING = OPEN._replace(
    momentum=0.0, priority_rate=0.2, rate_damping=0.0, at_goal=1.0, away=0.5, balance=0.0, lane=0.0,
    next_lane=0.0, noise=0.1,
)  # fmt: skip


class RolloutSetting(NamedTuple):
    weights: CostWeights
    one_way: bool = False  # whether the distances make lanes one-way
    rule: int = ALTERNATE  # of the lanes
    driven: bool = False  # whether the robots of a spaced plan wait while they turn


def settings_for(
    motion: int, is_open: bool, narrow: bool, density: float, large: bool
) -> list[RolloutSetting]:
    """The settings to try in turn."""
    if motion >= SPACED and is_open:
        fitted = SPACED_DENSE if density > _DENSE else SPACED_ROOMY
        return [RolloutSetting(fitted, driven=True), RolloutSetting(fitted)]
    if is_open:
        first = ASYNC_OPEN if motion == ASYNC else OPEN
        return [RolloutSetting(weights) for weights in (first, first, OPEN)]
    if motion >= SPACED:
        among_pillars = large or (not narrow and _SPARSE <= density <= _DENSE)
        pair = (
            SPACED_PILLARS if among_pillars else SPACED_OPEN,
            SPACED_LARGE_NARROW if large else SPACED_NARROW,
        )
        first, second = pair[::-1] if narrow or (large and density < _SPARSE) else pair
        kept_right = RolloutSetting(SPACED_NARROW, True, KEEP_RIGHT)
        return [
            RolloutSetting(first, True),
            kept_right,
            RolloutSetting(second, True),
            RolloutSetting(first),
        ]
    wide = (LARGE_SPARSE if density < _SPARSE else LARGE) if large else OPEN
    first, second = (NARROW, OPEN) if narrow else (wide, NARROW)
    return [
        RolloutSetting(first),
        RolloutSetting(NARROW, True, KEEP_RIGHT),
        RolloutSetting(NARROW, True, THROUGH_DOORS),
        RolloutSetting(first, True),
        RolloutSetting(second),
        RolloutSetting(second, True),
    ]
