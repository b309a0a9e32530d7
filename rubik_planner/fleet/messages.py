"""The contents of VDA 5050 2.0 and 2.1 messages and of claims, and the JSON of those we send."""

from __future__ import annotations

import math
import uuid
from collections.abc import Mapping, Sequence
from datetime import datetime, timezone
from itertools import pairwise
from types import MappingProxyType
from typing import Any, NamedTuple

from rubik_planner.fleet.config import TRAVEL, Address, Dialect

Json = dict[str, Any]

_CONTROLLED_MODES = ("AUTOMATIC", "SEMIAUTOMATIC")
_EDGE_OPTIONS = (
    "maxSpeed",
    "maxHeight",
    "minHeight",
    "orientation",
    "orientationType",
    "direction",
    "rotationAllowed",
    "maxRotationSpeed",
    "trajectory",
)


class Place(NamedTuple):
    """A visit as a node: its name, its centre in metres, and the edge by which it is reached.

    Attributes:
        part: The node, as its geometry knows it.
        via: The points that the edge passes, if it is not straight.
        node, edge: What the layout has for them, under the protocol's names.
    """

    node_id: str
    x: float
    y: float
    heading: float
    edge_id: str
    map_id: str
    part: tuple[int, ...]
    via: tuple[tuple[float, float], ...] = ()
    node: Mapping[str, Any] = MappingProxyType({})
    edge: Mapping[str, Any] = MappingProxyType({})

    @property
    def point(self) -> tuple[float, float]:
        return self.x, self.y


class Position(NamedTuple):
    x: float
    y: float
    map_id: str
    initialized: bool
    theta: float | None = None

    @property
    def point(self) -> tuple[float, float]:
        return self.x, self.y


class NodeAhead(NamedTuple):
    sequence: int
    released: bool
    node_id: str
    position: Position | None


class OrderLimits(NamedTuple):
    """From a factsheet: the most nodes at a time, and the least seconds between two orders."""

    nodes: int | None = None
    interval: float = 0.0


class RouteClaim(NamedTuple):
    """The centres of the cells that each vehicle of a run still needs."""

    attempt: int
    cell_size: float
    routes: dict[str, list[Position]]


class ActionState(NamedTuple):
    status: str
    result: str

    @property
    def is_ended(self) -> bool:
        return self.status in ("FINISHED", "FAILED")


class VehicleError(NamedTuple):
    kind: str
    description: str
    fatal: bool
    references: dict[str, str]

    def __str__(self) -> str:
        return repr(f"{self.kind}: {self.description}".removesuffix(": ")[:200])


class VehicleState(NamedTuple):
    """What master control needs of a state message."""

    order_id: str
    update_id: int
    last_node_id: str
    last_sequence: int
    nodes_ahead: list[NodeAhead]
    position: Position | None
    driving: bool
    paused: bool
    mode: str
    emergency_stop: bool
    field_violation: bool
    charging: bool
    errors: list[VehicleError]
    actions: dict[str, ActionState]
    battery: float | None
    is_unloaded: bool

    @property
    def is_controlled(self) -> bool:
        """In any other operating mode, master control may send neither orders nor actions."""
        return self.mode in _CONTROLLED_MODES

    @property
    def is_driven_by_hand(self) -> bool:
        return self.driving and not self.is_controlled

    @property
    def is_lost(self) -> bool:
        return self.position is not None and not self.position.initialized

    def describe(self) -> str:
        """What the vehicle says that could explain a standstill."""
        notes = ["a field violation"] * self.field_violation + list(map(str, self.errors[:3]))
        return f"it reports {', '.join(notes) or 'no error'}"


def header(address: Address, header_id: int) -> Json:
    now = datetime.now(timezone.utc)
    return {
        "headerId": header_id,
        "timestamp": f"{now:%Y-%m-%dT%H:%M:%S}.{now.microsecond // 10_000:02d}Z",
        "version": address.version,
        "manufacturer": address.manufacturer,
        "serialNumber": address.serial_number,
    }


def order(
    order_id: str,
    update_id: int,
    places: Sequence[Place],
    *,
    first_sequence: int,
    base_length: int,
    tolerance: float,
    dialect: Dialect,
    actions: Sequence[Json] = (),
) -> Json:
    """An order over `places`, of which the first `base_length` are released.

    The first node has only `actions`: the vehicle has had the layout's own on its way there.
    """

    def required(properties: Mapping[str, Any], sequence: int) -> list[Json]:
        return [
            node_action(f"{order_id}.{sequence}.{index}", entry, dialect)
            for index, entry in enumerate(properties.get("actions", ()))
            if entry.get("requirementType") == "REQUIRED"
        ]

    sequences = range(first_sequence, first_sequence + 2 * len(places), 2)
    nodes = [
        {
            "nodeId": place.node_id,
            "sequenceId": sequences[index],
            "released": index < base_length,
            "nodePosition": _node_position(place, sequences[index] == 0, tolerance, dialect),
            "actions": required(place.node, sequences[index]) if index else list(actions),
        }
        for index, place in enumerate(places)
    ]
    edges: list[Json] = [
        {
            "edgeId": end.edge_id,
            "sequenceId": sequences[index] + 1,
            "released": index + 1 < base_length,
            "startNodeId": start.node_id,
            "endNodeId": end.node_id,
            **_edge_options(end.edge, dialect),
            "actions": required(end.edge, sequences[index] + 1),
        }
        for index, (start, end) in enumerate(pairwise(places))
    ]
    return {"orderId": order_id, "orderUpdateId": update_id, "nodes": nodes, "edges": edges}


def node_action(action_id: str, entry: Mapping[str, Any], dialect: Dialect) -> Json:
    """An action for a node or an edge, from one as a layout has it."""
    action: Json = dict.fromkeys(dialect.spelling.action_type, entry["actionType"])
    action |= {"actionId": action_id, "blockingType": entry.get("blockingType", "HARD")}
    return action | {k: entry[k] for k in ("actionDescription", "actionParameters") if entry.get(k)}


def _node_position(place: Place, is_first: bool, tolerance: float, dialect: Dialect) -> Json:
    own = place.node
    deviation = min(own.get("allowedDeviationXY") or tolerance, tolerance)
    angle = own.get("theta", place.heading if dialect.theta == TRAVEL else dialect.theta)
    if angle is None:
        turn = {}
    elif is_first:
        # A vehicle refuses a new order unless it is within the first node's deviations.
        turn = {"theta": place.heading, "allowedDeviationTheta": math.pi}
    else:
        turn = {"theta": angle} | {k: own[k] for k in ("allowedDeviationTheta",) if k in own}
    deviations = dict.fromkeys(dialect.spelling.deviation, deviation)
    return {"x": place.x, "y": place.y, **turn, "mapId": place.map_id, **deviations}


def _edge_options(own: Mapping[str, Any], dialect: Dialect) -> Json:
    """Of the layout's limit and the configuration's, the stricter holds."""
    options = {name: own[name] for name in _EDGE_OPTIONS if name in own}
    if dialect.max_speed is not None:
        options["maxSpeed"] = min(dialect.max_speed, options.get("maxSpeed", math.inf))
    if dialect.rotation_allowed is not None:
        allowed = dialect.rotation_allowed and options.get("rotationAllowed", True)
        options["rotationAllowed"] = allowed
    return options


def instant_action(kind: str, dialect: Dialect) -> Json:
    # A pause must not queue behind other actions, and a request disturbs nothing.
    blocking = "HARD" if kind in ("cancelOrder", "stopCharging") else "NONE"
    action = dict.fromkeys(dialect.spelling.action_type, kind)
    action |= {"actionId": uuid.uuid4().hex, "blockingType": blocking}
    return {name: [action] for name in dialect.spelling.actions}


def claim(attempt: int, cell_size: float, routes: Mapping[str, Sequence[Position]]) -> Json:
    """Each route lies on one map. `maps` has those that are not on the first one's."""
    maps = {name: route[0].map_id for name, route in routes.items() if route}
    map_id = next(iter(maps.values()), "")
    points = {name: [position.point for position in route] for name, route in routes.items()}
    body = {"attempt": attempt, "mapId": map_id, "cellSize": cell_size, "routes": points}
    elsewhere = {name: other for name, other in maps.items() if other != map_id}
    return body | {"maps": elsewhere} if elsewhere else body
