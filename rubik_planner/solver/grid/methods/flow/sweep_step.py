"""One step by Viterbi sweeps along rows and columns: the fast way on a big, dense, open floor.

Sweeps are many times cheaper than an assignment and nearly as good, but they build no long
cycle whose parts do not pay, so the last steps are left to the assignment.
"""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor, Future
from typing import Any, TypeVar

import numpy as np

from rubik_planner.solver.arrays import Bytes, Ints
from rubik_planner.solver.grid.core.graph import NONE, GridGraph
from rubik_planner.solver.grid.methods.flow.lines import SPAN, improve_columns
from rubik_planner.solver.grid.methods.flow.planes import (
    ACROSS,
    ALONG,
    FAR,
    IDLE,
    ROBOT,
    SCRATCH,
    advance_rows,
    empty_planes,
    trace_contours,
    transpose,
)
from rubik_planner.solver.grid.methods.flow.vortices import stream_function
from rubik_planner.solver.parallel import core_count
from rubik_planner.solver.simd import LANES, Singles, aligned_zeros

_Out = TypeVar("_Out")

_CELLS_A_THREAD, _MOST_THREADS = 70_000, 8
_RECORDED_ASIDE_FROM = 250_000  # robots; for fewer, waking a thread takes longer than the work
_TWO_SWEEPS_FROM = 50_000  # cells
_SETTLING_FROM = 0.2  # the share of the total distance that is left
_SLOW = 0.15  # cells a robot a step
_VORTICES_FROM_SIDE = 16
_REFIT_EVERY = 8
_GOLDEN_RATIO = (1 + 5**0.5) / 2


class Sweeper:
    """The floor by cell, as it lies and transposed, so that every sweep runs down columns.

    Attributes:
        longest: The longest distance that a robot has still to go.
        total: The sum of those distances.
    """

    def __init__(
        self, graph: GridGraph, size: tuple[int, ...], left: Ints, threads: Executor
    ) -> None:
        self.longest, self.total = int(left.max()), int(left.sum())
        self._first_total = self.total
        self._graph, self._threads = graph, threads
        self._width, self._height = width, height = size
        # Until the robots settle, undoing vortices would only get in their way.
        self._settling = False
        self._stream: Singles | None = None
        self._sweeps = 3 if width * height < _TWO_SWEEPS_FROM else 2
        self._floor = _floor_of(graph, width, height)
        self._spare = empty_planes(3, height, width)
        self._spare[:] = self._floor
        self._transposed = empty_planes(2, width, height)
        self._heights = empty_planes(1, height, width)[0], empty_planes(1, width, height)[0]
        bands = max(1, min(core_count(), _MOST_THREADS, width * height // _CELLS_A_THREAD))
        self._scratch = list(aligned_zeros(bands, SCRATCH + SPAN * (max(size) // LANES)))
        # A row for each band, since threads that write to one would fight over its cache lines.
        self._moves = np.zeros((bands, len(graph.starts) + 1), np.uint8)
        self._recording: Future[None] | None = None
        self._count = 0

    def step(self, moves: Bytes) -> None:
        """Bring `longest` and `total` up to date. `moves` is full after `await_recording`."""
        # The longer axis carries the most traffic, so it chooses first.
        turned = self._height <= self._width
        if not self._undo_vortices():
            self._heights[turned].fill(0)
        elif turned:
            self._transpose_heights(False)
        self._spread(len(self._heights[0]) // LANES, self._transpose_floor)
        for sweep in range(self._sweeps):
            if sweep:
                self._transpose_heights(turned)
                turned = not turned
            for parity in (self._count % 2, 1 - self._count % 2):
                self._improve(turned, parity)
        if turned:
            self._transpose_heights(turned)
        before = self.total
        self._advance(moves)
        self._count += 1
        slow = before - self.total < _SLOW * len(moves) and self._count > _REFIT_EVERY
        self._settling |= slow or self.total < _SETTLING_FROM * self._first_total

    def finish(self) -> Ints:
        """Each robot's cell."""
        self.await_recording()
        x, y = self._graph.coordinates.T
        cells = np.empty(len(self._graph.starts) + 1, np.int32)
        cells[self._floor[ROBOT].view(np.int32)[1 + y, x]] = np.arange(len(x))
        return cells[:-1]

    def _undo_vortices(self) -> bool:
        """Set the step that the sweeps improve. False if there is none, and they start at rest."""
        width, height, heights = self._width, self._height, self._heights[0]
        wide = min(width, height) >= _VORTICES_FROM_SIDE
        if wide and self._settling and self._count % _REFIT_EVERY == 0:
            self._fit_stream()
        stream, level = self._stream, 0.99 * (self._count * _GOLDEN_RATIO % 1 - 0.5)
        return stream is not None and all(
            self._spread(height, lambda _, *rest: trace_contours(stream, level, heights, *rest))
        )

    def _fit_stream(self) -> None:
        width, height = self._width, self._height
        # Cut off, so that a few long trips do not pass for a vortex.
        most, to_go = 2 + 4 * self.total / (width * height), self._floor[:ROBOT, 1 : 1 + height]
        right, down = to_go.clip(-most, most)[..., :width]
        right[to_go[ACROSS, :, :width] > FAR] = 0
        fitted, self._stream = stream_function(right, down, 1.5 * _REFIT_EVERY), None
        if fitted is not None:
            self._stream = empty_planes(1, height, width)[0]
            self._stream[1 : 2 + height, : 1 + width] = fitted

    def _transpose_floor(self, _band: int, *rest: Any) -> None:
        transpose(self._floor[ACROSS], self._transposed[ALONG], 1.0, *rest)
        transpose(self._floor[ALONG], self._transposed[ACROSS], 1.0, *rest)

    def _transpose_heights(self, turned: bool) -> None:
        source, target = self._heights[turned], self._heights[not turned]
        # A mirror image turns the other way.
        self._spread(len(source) // LANES, lambda _, *rest: transpose(source, target, -1.0, *rest))

    def _improve(self, turned: bool, parity: int) -> None:
        rows, columns = (self._width, self._height) if turned else (self._height, self._width)
        planes = self._transposed if turned else self._floor, self._heights[turned]
        self._spread(
            -((1 + parity - columns) // SPAN),
            lambda _, *rest: improve_columns(*planes, rows, columns, parity, self.longest, *rest),
        )

    def _advance(self, moves: Bytes) -> None:
        floor, after = self._floor, self._spare
        planes = floor, self._heights[0], self._width, after, after[ROBOT].view(np.int32)
        self.await_recording()
        left = self._spread(
            self._height, lambda band, *rest: advance_rows(*planes, self._moves[band], *rest)
        )
        if len(moves) < _RECORDED_ASIDE_FROM:
            self._record(moves)
        else:
            self._recording = self._threads.submit(self._record, moves)
        self._floor, self._spare = after, floor
        self.longest, self.total = max(far for far, _ in left), sum(total for _, total in left)

    def _record(self, moves: Bytes) -> None:
        """The first write to a plan's memory is slow, so another thread may do this."""
        moves[:] = self._moves[0, :-1]
        for band in self._moves[1:]:
            moves |= band[:-1]
        self._moves.fill(0)

    def await_recording(self) -> None:
        if self._recording is not None:
            self._recording.result()

    def _spread(self, count: int, work: Callable[..., _Out]) -> list[_Out]:
        """Call `work(band, scratch, first, stop)` on equal bands of range(count), side by side."""
        bands = len(self._scratch)
        if bands == 1:
            return [work(0, self._scratch[0], 0, count)]
        jobs = [
            (band, scratch, count * band // bands, count * (band + 1) // bands)
            for band, scratch in enumerate(self._scratch)
        ]
        others = [self._threads.submit(work, *job) for job in jobs[1:]]
        return [work(*jobs[0]), *(other.result() for other in others)]


def _floor_of(graph: GridGraph, width: int, height: int) -> Singles:
    """A cell without a robot has the number after the last robot's."""
    floor, has_goal = empty_planes(3, height, width), graph.goals != NONE
    x, y = graph.coordinates.T
    floor[ACROSS] = IDLE
    robots = floor[ROBOT].view(np.int32)
    robots[:] = len(graph.starts)
    robots[1 + y[graph.starts], x[graph.starts]] = np.arange(len(graph.starts))
    starts, goals = graph.starts[has_goal], graph.goals[has_goal]
    floor[:ROBOT, 1 + y[starts], x[starts]] = x[goals] - x[starts], y[goals] - y[starts]
    return floor
