"""The protocol's corners, one state message at a time."""

import json
import math
import re

import numpy as np
import pytest

from rubik_planner.errors import InvalidInputError
from rubik_planner.fleet import FleetConfig, messages, parsing
from rubik_planner.fleet.cell_geometry import CellGeometry
from rubik_planner.fleet.route import Route
from rubik_planner.fleet.vehicle import Vehicle
from rubik_planner.solver.grid.frame import GridFrame

# There and back and on: the cells (0, 0) and (1, 0) are each visited twice.
CELLS = np.array([(0, 0), (1, 0), (0, 0), (1, 0), (2, 0)])


def make_vehicle(frame=GridFrame(), **settings):  # noqa: B008
    config = FleetConfig(manufacturer="acme", **settings)
    geometry = CellGeometry((3, 1), frame, config)
    route = Route(geometry.places(CELLS), geometry)
    return Vehicle(config.addresses(["r1"])[0], route, "run", config)


def payload(x=0.5, ahead=(), base=-1, **changes):
    """A state with the nodes `ahead`, released up to the sequenceId `base`."""
    place = {"x": x, "y": 0.5, "theta": 0, "mapId": "map", "positionInitialized": True}
    state = {
        "orderId": "",
        "orderUpdateId": 0,
        "lastNodeId": "",
        "lastNodeSequenceId": 0,
        "nodeStates": [{"sequenceId": number, "released": number <= base} for number in ahead],
        "agvPosition": place,
        "driving": False,
        "operatingMode": "AUTOMATIC",
        "safetyState": {"eStop": "NONE", "fieldViolation": False},
        "errors": [],
    }
    return json.dumps(state | changes).encode()


def hear(vehicle, *arguments, **changes):
    vehicle.hear_state(parsing.parse_state(payload(*arguments, **changes)), 0.0)


def outline(order):
    return [(node["nodeId"], node["sequenceId"], node["released"]) for node in order["nodes"]]


def under_way(**settings):
    """A vehicle that has taken its first order, and that order's id."""
    vehicle = make_vehicle(**settings)
    hear(vehicle)
    order_id = vehicle.order_due(0)["orderId"]
    hear(vehicle, ahead=[2, 4, 6, 8], orderId=order_id, lastNodeId="0_0")
    return vehicle, order_id


def test_an_order_is_sent_again_with_backoff_until_it_is_echoed():
    vehicle = make_vehicle(silence_timeout=10)
    hear(vehicle)
    sent = {now: order for now in range(30) if (order := vehicle.order_due(now))}
    assert list(sent) == [0, 1, 3, 7, 15, 23]
    assert all(order == sent[0] for order in sent.values())
    assert vehicle.fault(30) == "has not taken up its order in 10 s"
    hear(vehicle, ahead=[2, 4, 6, 8], orderId=sent[0]["orderId"])
    assert (vehicle.order_due(99), vehicle.fault(99), vehicle.is_ready) == (None, None, True)


def test_one_update_at_a_time_stitches_at_the_vehicles_own_base():
    vehicle, order_id = under_way(horizon=1)
    vehicle.tracker.released = 2
    update = vehicle.order_due(0)
    assert outline(update) == [
        ("0_0", 0, True),
        ("1_0", 2, True),
        ("0_0", 4, True),
        ("1_0", 6, False),
    ]
    assert [edge["released"] for edge in update["edges"]] == [True, True, False]
    vehicle.tracker.released = 3
    assert vehicle.order_due(5) == update
    # It took an update of that number from a bridge that was killed, with a shorter base.
    hear(vehicle, ahead=[2, 4], base=2, orderId=order_id, orderUpdateId=1)
    update = vehicle.order_due(5)
    assert (update["orderUpdateId"], outline(update)[0]) == (2, ("1_0", 2, True))


def test_progress_is_the_sequence_id_and_never_goes_back():
    vehicle, order_id = under_way()
    vehicle.tracker.released = 3
    progress = []
    for update, sequence in [(1, 0), (2, 4), (1, 2), (2, 4)]:
        x = CELLS[sequence // 2, 0]
        last = {"lastNodeId": f"{x}_0", "lastNodeSequenceId": sequence}
        hear(vehicle, x + 0.5, [6, 8], 6, orderId=order_id, orderUpdateId=update, **last)
        progress.append(vehicle.tracker.reached)
    assert (progress, vehicle.fault(0)) == ([0, 2, 2, 2], None)


def test_the_sequence_id_of_an_earlier_order_is_not_progress():
    vehicle = make_vehicle()
    vehicle.tracker.released = 3
    old = {"lastNodeId": "0_0", "lastNodeSequenceId": 4}
    hear(vehicle, orderId="earlier", **old)
    order = vehicle.order_due(0)
    assert [released for *_, released in outline(order)] == [True, False, False, False, False]
    hear(vehicle, ahead=[0, 2, 4, 6, 8], base=0, orderId=order["orderId"], **old)
    assert (vehicle.tracker.reached, vehicle.order_due(9)) == (0, None)


def test_a_lost_order_starts_again_where_the_vehicle_stands():
    vehicle, _ = under_way()
    vehicle.tracker.released = 3
    hear(vehicle, 1.0, driving=True)
    assert (vehicle.order_due(0), vehicle.is_astray) == (None, False)
    assert "is driving at (1.00, 0.50) m" in vehicle.fault(0)
    hear(vehicle, 1.0)
    order = vehicle.order_due(0)
    assert outline(order)[:2] == [("to-1_0", 0, True), ("1_0", 2, True)]
    assert order["nodes"][0]["nodePosition"]["x"] == 1.0
    hear(vehicle, 1.5)
    order = vehicle.order_due(0)
    assert outline(order)[:2] == [("1_0", 0, True), ("0_0", 2, False)]
    hear(vehicle, 1.5, [2, 4, 6], orderId=order["orderId"])
    assert vehicle.tracker.reached == 1


@pytest.mark.parametrize(
    ("changes", "reason", "astray"),
    [
        ({"operatingMode": "MANUAL"}, "operating mode 'MANUAL'", False),
        ({"paused": True}, "is paused", False),
        ({"safetyState": {"eStop": "REMOTE"}}, "emergency stop", False),
        ({"errors": [{"errorType": "a\nb", "errorLevel": "FATAL"}]}, r"fatal error 'a\nb'", False),
        ({"x": 2.5}, "should stand in cell (0, 0)", True),
        ({"orderUpdateId": 1, "base": 6}, "farther than the journal knows", True),
        ({"orderUpdateId": 1, "lastNodeSequenceId": 2, "lastNodeId": "z"}, "node 'z'", True),
    ],
)
def test_trouble_is_named(changes, reason, astray):
    vehicle, order_id = under_way()
    vehicle.tracker.released = 1
    hear(vehicle, ahead=[4, 6, 8], orderId=order_id, **changes)
    assert reason in vehicle.fault(0)
    assert (vehicle.is_astray, vehicle.tracker.reached) == (astray, 0)


def test_a_broken_link_is_a_fault_until_the_next_state():
    vehicle, order_id = under_way()
    vehicle.hear_connection("CONNECTIONBROKEN")
    assert (vehicle.fault(0), vehicle.action_due(0, ending=False)) == ("has lost its link", None)
    vehicle.hear_connection("ONLINE")
    assert vehicle.action_due(0, ending=False)["actions"][0]["actionType"] == "stateRequest"
    hear(vehicle, ahead=[2], orderId=order_id)
    assert vehicle.fault(0) is None


def test_a_rejection_of_another_order_is_not_a_fault():
    vehicle = make_vehicle()
    hear(vehicle)
    for order_id, rejected in [("other", False), (vehicle.order_due(0)["orderId"], True)]:
        references = [{"referenceKey": "orderId", "referenceValue": order_id}]
        error = {"errorType": "orderError", "errorLevel": "WARNING", "errorReferences": references}
        hear(vehicle, errors=[error])
        assert bool(vehicle.fault(0)) == rejected


def test_a_vehicle_without_a_position_is_placed_by_its_node():
    vehicle = make_vehicle(node_id="N{y}.{x}")
    hear(vehicle, agvPosition=None, lastNodeId="N0.1")
    assert vehicle.fault(0) == "is at node 'N0.1', not at node 'N0.0'"
    hear(vehicle, agvPosition=None, lastNodeId="N0.0")
    assert vehicle.is_placed


def test_nodes_are_in_the_plans_frame():
    frame = GridFrame(frame_id="hall", origin=(10, 20), yaw=math.pi / 2, cell_size=2)
    vehicle = make_vehicle(frame)
    assert vehicle.tracker.route.places[1][:3] == ("1_0", 9, 23)
    hear(vehicle)
    assert vehicle.fault(0) == "is on the map 'map', not on 'hall'"
    with pytest.raises(InvalidInputError, match="under half a cell"):
        make_vehicle(frame, tolerance=1.0)


@pytest.mark.parametrize(
    "bad",
    [b"\xff", b"[]", b"[" * 10**5, payload(x=math.nan), payload(x=10**400), payload(errors=[1])],
    ids=["bytes", "list", "deep", "nan", "huge", "error"],
)
def test_an_unreadable_state_is_a_value_error(bad):
    with pytest.raises(ValueError, match=r"not JSON|wrong type|not finite"):
        parsing.parse_state(bad)


@pytest.mark.parametrize("version", ["2.0.0", "2.1.0"])
def test_messages_meet_the_official_schemas(validators, version):
    if not validators:
        pytest.skip("the VDA 5050 schemas are not in ../shared/data")
    vehicle, _ = under_way(version=version)
    vehicle.tracker.released = 2
    header = messages.header(vehicle.address, 7)
    assert re.fullmatch(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d\dZ", header["timestamp"])
    validators["order"].validate(header | vehicle.order_due(0))
    for kind in ("stateRequest", "cancelOrder"):
        action = messages.instant_action(kind, vehicle.address.dialect)
        validators["instantActions"].validate(header | action)
    assert not validators["order"].is_valid(header)
