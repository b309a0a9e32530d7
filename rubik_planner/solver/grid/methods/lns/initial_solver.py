"""Complete plans from nothing: a rollout, then repair, and LaCAM where both fail."""

from __future__ import annotations

import threading
from collections.abc import Sequence

import numpy as np

from rubik_planner.solver.arrays import Bytes
from rubik_planner.solver.effort import Effort
from rubik_planner.solver.grid.core.distances import Distances
from rubik_planner.solver.grid.core.graph import (
    ASYNC,
    DRIVEN,
    LOCKSTEP,
    NONE,
    SPACED,
    GridGraph,
    cells_after,
)
from rubik_planner.solver.grid.core.scheduling import compact
from rubik_planner.solver.grid.methods.lacam import run_lacam
from rubik_planner.solver.grid.methods.lns.lanes import Lanes, along_lanes, lanes_on
from rubik_planner.solver.grid.methods.lns.lookahead import run_ahead
from rubik_planner.solver.grid.methods.lns.refiner import Refiner, can_repair
from rubik_planner.solver.grid.methods.lns.rollout import Rollout
from rubik_planner.solver.grid.methods.lns.weights import (
    NARROW,
    SETTLING,
    CostWeights,
    RolloutSetting,
    settings_for,
)

# Above this share of cells in use, repairs alone seldom finish a plan.
_DENSE_FROM = 0.85
# Above this share of moves that meet a wall, a floor is treated as corridors.
_NARROW_FROM = 0.08
_LARGE_FLEET = 8000
_FINISHING_STATES = 2**22
_LANE_TABLE_ENTRIES = 2**25
_LACAM_WORK = (2_000_000, 20_000_000)  # the least and the most
# A repair may take a few times its rollout's work, up to a limit that grows with the fleet.
_REPAIR_WORK, _MOST_REPAIR_WORK, _MOST_REPAIR_WORK_A_ROBOT = 30_000, 2_000_000, 500


class InitialSolver:
    """Makes a different plan for each number, the likeliest to be short first."""

    def __init__(
        self,
        graph: GridGraph,
        distances: Distances,
        effort: Effort,
        settings: Sequence[RolloutSetting] = (),
    ) -> None:
        self._graph, self._distances, self._effort = graph, distances, effort
        density, large = len(graph.starts) / len(graph.links), len(graph.starts) > _LARGE_FLEET
        self._dense, large = density > _DENSE_FROM, large or bool(len(distances.near))
        large |= graph.motion >= SPACED and distances.table.size > _LANE_TABLE_ENTRIES
        walls = np.count_nonzero(graph.links == NONE) / graph.links[:, 1:].size
        narrow = bool(walls > _NARROW_FROM) and not self._dense
        self._settings = settings or settings_for(
            graph.motion, not distances.table.size, narrow, density, large
        )
        self.setting_count = len(self._settings)
        # Under spaced motion, a search that packs robots towards their goals only makes jams.
        self.may_look_ahead = bool(distances.table.size) and graph.motion < SPACED and not large
        self._guides: dict[tuple[bool, int], tuple[Distances, Lanes]] = {}
        self._lock = threading.Lock()

    def solve(
        self, number: int, limit: int, complete_search: bool, look_ahead: bool = False
    ) -> tuple[Bytes | None, int]:
        """A plan or None, and the work that it took, which does not much exceed `limit`.

        Raises:
            UnsolvableError: LaCAM, which `complete_search` brings in, proves that there is none.
        """
        weights, one_way, rule, driven = self._settings[number % len(self._settings)]
        graph, effort = self._graph._replace(motion=DRIVEN) if driven else self._graph, self._effort
        stages = 8 if complete_search and graph.motion < SPACED else 3
        distances, lanes = self._guide(one_way, rule)
        rollout = Rollout(graph, distances, effort, number, limit, lanes)
        if look_ahead:
            run_ahead(graph, distances, rollout, weights, effort)
        moves, finished, work = self._roll_out_and_repair(graph, rollout, weights, number, stages)
        parts = [moves]
        if not finished and graph.motion >= SPACED:
            # Async motion clears a jam more surely, and any async plan can be spaced out.
            graph = graph._replace(starts=cells_after(graph, moves), motion=ASYNC)
            rollout = Rollout(graph, self._distances, effort, number, limit)
            moves, finished, more = self._roll_out_and_repair(
                graph, rollout, NARROW, number, stages
            )
            parts, work = [*parts, moves], work + more
        if not finished and complete_search:
            graph = graph._replace(starts=cells_after(graph, moves))
            more = int(np.clip(work, *_LACAM_WORK)) << min(number, 10)
            tail = run_lacam(graph, self._distances, effort, number, more)
            work += more
            if tail is not None:
                parts, finished = [*parts, tail], True
        if not finished:
            return None, work
        if len(parts) > 1 or graph.motion >= SPACED:
            moves = compact(self._graph, np.concatenate(parts), effort)
        return moves, work

    def _guide(self, one_way: bool, rule: int) -> tuple[Distances, Lanes]:
        with self._lock:
            if (one_way, rule) not in self._guides:
                distances, lanes = self._distances, lanes_on(self._graph, rule)
                if one_way and distances.table.size <= _LANE_TABLE_ENTRIES:
                    distances = along_lanes(self._graph, distances, lanes, self._effort)
                self._guides[one_way, rule] = distances, lanes
        return self._guides[one_way, rule]

    def _roll_out_and_repair(
        self, graph: GridGraph, rollout: Rollout, weights: CostWeights, number: int, stages: int
    ) -> tuple[Bytes, bool, int]:
        """Roll out until it stalls, try to repair the rest, and so on in turn.

        Returns the moves, whether they reach the goal or only come nearest, and the work.
        """
        patience = 40 if graph.motion >= SPACED else 15
        rollout.run(weights, 3 if self._dense else 2, patience)
        allowance = min(
            _REPAIR_WORK + 4 * rollout.work,
            _MOST_REPAIR_WORK + _MOST_REPAIR_WORK_A_ROBOT * len(graph.starts),
        )
        work = since = 0
        for stage in range(stages):
            if rollout.longest[-1] and can_repair(graph):
                best = rollout.best_time(
                    since, step_cost=1 / (1 + stage + 2 * (graph.motion >= SPACED))
                )
                moves = rollout.moves()[: best + rollout.longest[best]]
                spare = rollout.longest[best] + 16
                refiner = Refiner(
                    graph, self._distances, moves, self._effort, number, _FINISHING_STATES, spare
                )
                if refiner.finish(allowance):
                    return refiner.moves(), True, work + refiner.work + rollout.work
                self._effort.checkpoint()
                work, since = work + refiner.work, len(rollout.longest) - 1
            if rollout.spent:
                break
            if self._dense and graph.motion == LOCKSTEP and rollout.longest[-1] < 16:
                rollout.shuffle_blocks()
                weights = SETTLING
            rollout.run(weights, 0, patience << (stage + 1) // 2)
            if not rollout.longest[-1]:
                return rollout.moves(), True, work + rollout.work
        return rollout.moves()[: rollout.best_time(0, step_cost=0.01)], False, work + rollout.work
