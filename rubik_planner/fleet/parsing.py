"""Read the JSON that vehicles and other masters send. A ValueError names the field at fault."""

from __future__ import annotations

import json
import math
from typing import Any, TypeVar

from rubik_planner.fleet.messages import (
    ActionState,
    Json,
    NodeAhead,
    OrderLimits,
    Position,
    RouteClaim,
    VehicleError,
    VehicleState,
)

_Value = TypeVar("_Value")

# Far beyond any map, and small enough for sums of coordinates to stay exact to a millimetre.
_FARTHEST = 1e12


def parse_state(payload: bytes) -> VehicleState:
    message = _load(payload)
    place = _field(message, "agvPosition", dict, {})
    safety = _field(message, "safetyState", dict)
    battery = _optional(message, "batteryState", dict)
    charge = _optional(battery, "batteryCharge", float)
    return VehicleState(
        order_id=_field(message, "orderId", str),
        update_id=_field(message, "orderUpdateId", int),
        last_node_id=_field(message, "lastNodeId", str),
        last_sequence=_field(message, "lastNodeSequenceId", int),
        nodes_ahead=[_node(node) for node in _field(message, "nodeStates", list)],
        position=_vehicle_position(place) if place else None,
        driving=_field(message, "driving", bool),
        paused=_field(message, "paused", bool, False),
        mode=_field(message, "operatingMode", str),
        emergency_stop=_field(safety, "eStop", str) != "NONE",
        field_violation=safety.get("fieldViolation") is True,
        charging=_optional(battery, "charging", bool) is True,
        errors=[_error(entry) for entry in _field(message, "errors", list)],
        actions=dict(map(_action_state, _optional(message, "actionStates", list) or ())),
        battery=charge / 100 if charge is not None and 0 <= charge <= 100 else None,
        # A vehicle that cannot tell leaves the list out.
        is_unloaded=_optional(message, "loads", list) == [],
    )


def parse_connection(payload: bytes) -> str:
    """ONLINE, OFFLINE or CONNECTIONBROKEN. Raises ValueError for anything else."""
    connection = _field(_load(payload), "connectionState", str)
    if connection not in ("ONLINE", "OFFLINE", "CONNECTIONBROKEN"):
        raise ValueError("connectionState is unknown")
    return connection


def parse_version(payload: bytes) -> str:
    """The version in any message's header; empty if there is none."""
    return _optional(_load(payload), "version", str) or ""


def parse_order(payload: bytes) -> tuple[str, dict[str, Position]]:
    """The id of another master's order, and where its nodes lie."""
    message = _load(payload)
    nodes = map(_node, _field(message, "nodes", list))
    return _field(message, "orderId", str), {n.node_id: n.position for n in nodes if n.position}


def parse_factsheet(payload: bytes) -> OrderLimits:
    """A limit that is missing or 0 is none (section 6.15)."""
    limits = _optional(_load(payload), "protocolLimits", dict)
    lengths = _optional(limits, "maxArrayLens", dict)
    # A way has one node more than it has edges.
    extras = {"order.nodes": 0, "order.edges": 1, "state.nodeStates": 0, "state.edgeStates": 1}
    nodes = [
        length + extra
        for name, extra in extras.items()
        if (length := _optional(lengths, name, int) or 0) > 0
    ]
    interval = _optional(_optional(limits, "timing", dict), "minOrderInterval", float) or 0.0
    return OrderLimits(min(nodes, default=None), interval if 0 < interval < math.inf else 0.0)


def parse_claim(payload: bytes) -> RouteClaim:
    message = _load(payload)
    size = _field(message, "cellSize", float)
    if not 0 < size < _FARTHEST:
        raise ValueError("cellSize is out of range")
    maps, map_id = _field(message, "maps", dict, {}), _field(message, "mapId", str)
    try:
        routes = {
            vehicle: [
                Position(*_point({"x": x, "y": y}), _field(maps, vehicle, str, map_id), True)
                for x, y in points
            ]
            for vehicle, points in _field(message, "routes", dict).items()
        }
    except TypeError:
        raise ValueError("routes must hold lists of points") from None
    return RouteClaim(_field(message, "attempt", int), size, routes)


def _point(place: object) -> tuple[float, float]:
    x, y = _field(place, "x", float), _field(place, "y", float)
    if not abs(x) + abs(y) < _FARTHEST:
        raise ValueError("a position is not finite, or beyond any map")
    return x, y


def _vehicle_position(place: Json) -> Position:
    # One that is not localised may have nothing to put in the other fields.
    if not _field(place, "positionInitialized", bool):
        return Position(0.0, 0.0, _optional(place, "mapId", str) or "", initialized=False)
    theta = _optional(place, "theta", float)
    wrapped = (
        math.remainder(theta, math.tau) if theta is not None and math.isfinite(theta) else None
    )
    return Position(*_point(place), _field(place, "mapId", str), initialized=True, theta=wrapped)


def _node(node: object) -> NodeAhead:
    place = _optional(node, "nodePosition", dict)
    # Stacks built on ROS messages fill an unset position with zeros and an empty mapId.
    map_id = _optional(place, "mapId", str)
    return NodeAhead(
        _field(node, "sequenceId", int),
        _field(node, "released", bool),
        _field(node, "nodeId", str, ""),
        Position(*_point(place), map_id, initialized=True) if map_id else None,
    )


def _action_state(entry: object) -> tuple[str, ActionState]:
    action_id, status, result = (
        _optional(entry, name, str) or ""
        for name in ("actionId", "actionStatus", "resultDescription")
    )
    return action_id, ActionState(status, result)


def _error(entry: object) -> VehicleError:
    references = {
        _field(reference, "referenceKey", str): str(reference.get("referenceValue"))
        for reference in _field(entry, "errorReferences", list, [])
    }
    return VehicleError(
        _field(entry, "errorType", str),
        _field(entry, "errorDescription", str, ""),
        _field(entry, "errorLevel", str) == "FATAL",
        references,
    )


def _load(payload: bytes) -> object:
    try:
        return json.loads(payload)
    except (ValueError, RecursionError):
        raise ValueError("it is not JSON") from None


def _optional(parent: object, name: str, kind: type[_Value]) -> _Value | None:
    try:
        return _field(parent, name, kind)
    except ValueError:
        return None


def _field(parent: object, name: str, kind: type[_Value], default: _Value | None = None) -> _Value:
    value: Any = parent.get(name) if isinstance(parent, dict) else None
    if value is None:
        value = default
    # JSON has one kind of number: 2 is a coordinate, and 2.0 a sequenceId.
    if kind is float and type(value) is int and abs(value) < 2**63:
        value = float(value)
    elif kind is int and type(value) is float and value.is_integer():
        value = int(value)
    if type(value) is not kind:
        raise ValueError(f"{name} is missing or of the wrong type")
    return value
