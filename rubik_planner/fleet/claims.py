"""Keeps two runs on one broker off each other's routes.

The vehicles' states show neither a run that is about to start nor a route beyond its horizon. So
each bridge publishes the cells that it still needs, and owns them once the broker has sent that
claim back and no other claim crosses it. Of two that cross, the one with the larger id withdraws.
A shift claims its whole site.
This is the one-bit mutual exclusion of Burns and of Lamport, with the broker as the shared memory.
"""

from __future__ import annotations

import json
import logging
import math
import uuid
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from rubik_planner.fleet import messages, parsing
from rubik_planner.fleet.geometry import Geometry, Part
from rubik_planner.fleet.messages import Position

CLAIM_TOPICS = "rubik_planner/claims"

_REFRESH_SECONDS = 5.0
# A broker that was killed sends no last will, and may still retain the claim when it is back.
_EXPIRY_SECONDS = 20.0
_ECHO_SECONDS = 10.0

Routes = Mapping[str, Sequence[Part]]

_log = logging.getLogger(__name__)


class _Claim(NamedTuple):
    cells: dict[Part, str]
    heard_at: float


class Claims:
    """This run's claim, and those of the others. No transport and no clock.

    Attributes:
        topic: Where this run's claim is retained. An empty message withdraws it.
        is_owner: No other run may use this run's cells.
        contested: While it is not, the cells that another run claims too, and for which vehicle.
    """

    def __init__(self, geometry: Geometry, routes: Callable[[], Routes]) -> None:
        self.topic = f"{CLAIM_TOPICS}/{uuid.uuid4().hex}"
        self.is_owner = False
        self.contested: dict[Part, str] = {}
        self._geometry, self._routes = geometry, routes
        self._others: dict[str, _Claim] = {}
        self._outlined: Routes = {}
        self._outlines: dict[str, list[Position]] = {}
        self._attempt = 0
        self._made_at: float | None = None
        self._sent_at = -math.inf
        self._is_echoed = self._is_barred = False

    def hear(self, topic: str, payload: bytes, now: float) -> None:
        """Raises ValueError if this is no claim."""
        if not payload:
            self._others.pop(topic, None)
            return
        claim, geometry = parsing.parse_claim(payload), self._geometry
        if topic == self.topic:
            self._is_echoed = self._is_echoed or claim.attempt == self._attempt
        else:
            cells = {
                cell: f"the vehicle {vehicle!r:.120} of another run"
                for vehicle, positions in claim.routes.items()
                for position in positions
                for cell in geometry.parts_under(position, claim.cell_size / 2)
            }
            self._others[topic] = _Claim(cells, now)

    def lapse(self) -> None:
        """The link was down, so the last will may have withdrawn the claim."""
        self.is_owner, self._made_at = False, None

    def withdraw(self) -> str | None:
        """The message that ends the claim, if there is one."""
        was_made = self._made_at is not None
        self.lapse()
        return "" if was_made else None

    def due(self, now: float, *, wanted: bool) -> str | None:
        """The message to retain on `topic` now. A run that is not ready claims nothing."""
        if not self.is_owner:
            rivals = self._find_rivals(now)
            if self._made_at is None:
                if rivals or not wanted:
                    return None
                self._attempt, self._made_at = self._attempt + 1, now
                self._is_echoed, self._sent_at = False, -math.inf
            elif not wanted or any(rival < self.topic for rival in rivals):
                return self.withdraw()
            elif not rivals:
                self._judge_echo(now - self._made_at)
        if now < self._sent_at + _REFRESH_SECONDS:
            return None
        self._sent_at, routes = now, self._routes()
        if routes != self._outlined:
            self._outlined, self._outlines = routes, self._outline(routes)
        body = messages.claim(self._attempt, self._geometry.width, self._outlines)
        return json.dumps(body, separators=(",", ":"))

    def _outline(self, routes: Routes) -> dict[str, list[Position]]:
        """A route on several maps is an entry for each."""
        outlines: dict[str, list[Position]] = {}
        for name, parts in routes.items():
            positions = self._geometry.outline(parts)
            for position in positions:
                is_first = position.map_id == positions[0].map_id
                key = name if is_first else f"{name} on {position.map_id}"
                outlines.setdefault(key, []).append(position)
        return outlines

    def _find_rivals(self, now: float) -> list[str]:
        self._others = {
            topic: claim
            for topic, claim in self._others.items()
            if now < claim.heard_at + _EXPIRY_SECONDS
        }
        needed = set().union(*self._routes().values()) if self._others else set()
        rivals, self.contested = [], {}
        for topic, claim in self._others.items():
            if shared := needed & claim.cells.keys():
                rivals.append(topic)
                self.contested.update((cell, claim.cells[cell]) for cell in shared)
        return rivals

    def _judge_echo(self, waited: float) -> None:
        if not (self._is_echoed or self._is_barred) and waited > _ECHO_SECONDS:
            self._is_barred = True
            _log.warning(
                "the broker passes nothing on %s, so other runs are known only by their vehicles",
                CLAIM_TOPICS,
            )
        self.is_owner = self._is_echoed or self._is_barred
