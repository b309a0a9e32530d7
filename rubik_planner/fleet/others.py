"""The vehicles on the broker that a run does not command, and the parts that they take up."""

from __future__ import annotations

import logging
import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field

from rubik_planner.fleet import parsing
from rubik_planner.fleet.config import Address, FleetConfig
from rubik_planner.fleet.geometry import Geometry, Part
from rubik_planner.fleet.messages import Position, VehicleState

_LONGEST_POLL = 30.0

_log = logging.getLogger(__name__)


def parts_taken(
    geometry: Geometry, state: VehicleState, nodes: Mapping[str, Position] | None = None
) -> set[Part]:
    """Where a vehicle is, and its base and horizon. `nodes` places those that the state omits."""

    def locate(node_id: str, position: Position | None) -> Position | None:
        position = position or (nodes or {}).get(node_id)
        if position is not None:
            return position if geometry.is_on_map(position) else None
        return None if _is_elsewhere(geometry, state) else geometry.position_of(node_id)

    here = locate(state.last_node_id, state.position)
    way = [here, *(locate(node.node_id, node.position) for node in state.nodes_ahead)]
    parts = geometry.parts_along(position for position in way if position is not None)
    if here is not None and state.is_driven_by_hand:
        # No route says where it goes next.
        parts.update(geometry.parts_under(here, 1.25 * geometry.width))
    return parts


def _is_elsewhere(geometry: Geometry, state: VehicleState) -> bool:
    return state.position is not None and state.position.map_id not in geometry.map_ids


@dataclass
class _OtherVehicle:
    address: Address
    state: VehicleState | None = None
    is_online: bool = False
    is_current: bool = False
    parts: set[Part] = field(default_factory=set)
    order_id: str = ""
    nodes: dict[str, Position] = field(default_factory=dict)
    poll_at: float = -math.inf
    polls: int = 0

    @property
    def may_be_asked(self) -> bool:
        return self.is_online and (self.state is None or self.state.is_controlled)


class OtherVehicles:
    """A vehicle keeps the parts of its last state, since falling silent does not remove it."""

    def __init__(self, geometry: Geometry, config: FleetConfig, immovable: Collection[str]) -> None:
        """`immovable` has the topic stems of those that are declared not to follow their routes."""
        self._geometry, self._config, self._immovable = geometry, config, immovable
        self._vehicles: dict[str, _OtherVehicle] = {}
        self._parts: dict[Part, str] | None = {}
        self._warned: set[str] = set()

    def hear(self, stem: str, name: str, payload: bytes) -> None:
        """Take a message on the topic `stem`/`name`. Raises ValueError if it cannot be read."""
        if name not in ("connection", "order", "state") or self._config.ignores(stem):
            return
        if stem not in self._vehicles:
            address = self._config.address_at(stem, parsing.parse_version(payload))
            self._vehicles[stem] = _OtherVehicle(address)
        other = self._vehicles[stem]
        if name == "connection":
            other.is_online = parsing.parse_connection(payload) == "ONLINE"
            other.is_current, other.poll_at, other.polls = False, -math.inf, 0
            return
        if name == "order":
            order_id, nodes = parsing.parse_order(payload)
            other.nodes = other.nodes | nodes if order_id == other.order_id else nodes
            other.order_id = order_id
        else:
            other.state, other.is_current = parsing.parse_state(payload), True
        if other.state is not None:
            self._place(stem, other, other.state)

    def adopt(self, address: Address, state: VehicleState) -> None:
        """A vehicle that the run has commanded until now."""
        other = _OtherVehicle(address, state, is_online=True, is_current=True)
        self._vehicles[address.stem] = other
        self._place(address.stem, other, state)

    def forget(self, stem: str) -> None:
        if self._vehicles.pop(stem, None) is not None:
            self._parts = None

    @property
    def states(self) -> dict[str, VehicleState]:
        """Of each that has sent one since its connection last changed."""
        vehicles = self._vehicles.items()
        return {stem: other.state for stem, other in vehicles if other.state and other.is_current}

    @property
    def parts(self) -> dict[Part, str]:
        """Each taken part, with the vehicle that takes it."""
        if self._parts is None:
            self._parts = {
                cell: f"the vehicle {stem!r:.120}"
                for stem, other in self._vehicles.items()
                for cell in other.parts
            }
        return self._parts

    @property
    def unheard(self) -> list[str]:
        """Those that are online, and could be anywhere."""
        vehicles = self._vehicles.items()
        return [
            stem
            for stem, other in vehicles
            if other.is_online and other.state is None and stem not in self._immovable
        ]

    def polls_due(self, now: float) -> Iterator[Address]:
        """Those to ask for a state now: an idle vehicle may send one only every 30 s."""
        for other in self._vehicles.values():
            if other.may_be_asked and not other.is_current and now >= other.poll_at:
                wait = self._config.resend_interval * 2 ** min(other.polls, 16)
                other.poll_at, other.polls = now + min(wait, _LONGEST_POLL), other.polls + 1
                yield other.address

    def _place(self, stem: str, other: _OtherVehicle, state: VehicleState) -> None:
        geometry = self._geometry
        if stem in self._immovable and not state.driving:
            state = state._replace(nodes_ahead=[])
        parts = parts_taken(geometry, state, other.nodes)
        if state.is_lost:
            parts |= other.parts
        if parts != other.parts:
            other.parts, self._parts = parts, None
        named = [node.node_id for node in state.nodes_ahead if node.position is None]
        named += [state.last_node_id] * (state.position is None)
        is_unplaced = any(n not in other.nodes and geometry.position_of(n) is None for n in named)
        is_elsewhere = _is_elsewhere(geometry, state)
        if (state.is_lost or (is_unplaced and not is_elsewhere)) and stem not in self._warned:
            self._warned.add(stem)
            _log.warning("the vehicle %.120r does not say where it is or where it will go", stem)
