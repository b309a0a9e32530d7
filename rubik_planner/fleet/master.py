"""What a master control does on the broker, whether it runs a plan or a shift."""

from __future__ import annotations

import json
import logging
import math
import time
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence

from rubik_planner.fleet import messages, parsing
from rubik_planner.fleet.claims import CLAIM_TOPICS, Claims, Routes
from rubik_planner.fleet.config import Address, FleetConfig
from rubik_planner.fleet.geometry import Geometry, Part
from rubik_planner.fleet.link import Link, Message
from rubik_planner.fleet.others import OtherVehicles, parts_taken
from rubik_planner.fleet.vehicle import Vehicle

UNHEARD = "is online but has sent no state; if it is not on this floor, list it in ignore"

_MOST_WARNINGS = 1000

_log = logging.getLogger(__name__)


class MasterControl:
    """Carries messages between the broker and the vehicles, the other vehicles and the claims.

    Attributes:
        vehicles: Those that it commands, by their robots' names.
        requests: The messages on `request_topics` that the last `receive` brought.
    """

    def __init__(
        self,
        config: FleetConfig,
        geometry: Geometry,
        addresses: Sequence[Address],
        routes: Callable[[], Routes],
        *,
        immovable: Collection[str] = (),
        request_topics: Sequence[str] = (),
    ) -> None:
        """`addresses` are those to subscribe to. A serial number may be "+" for all."""
        self.vehicles: dict[str, Vehicle] = {}
        self.others = OtherVehicles(geometry, config, immovable)
        self.claims = Claims(geometry, routes)
        self.requests: list[Message] = []
        self._config, self._geometry, self._request_topics = config, geometry, request_topics
        self._names: dict[str, str] = {}
        self._header_ids: Counter[str] = Counter()
        self._connections = 0
        self._unreadable: set[str] = set()
        self._listen_until = math.inf
        topics = _subscriptions(addresses, config) + [(topic, 1) for topic in request_topics]
        self.link = Link(config, topics, self.claims.topic if config.hear_others else None)

    def enlist(self, name: str, vehicle: Vehicle) -> None:
        self.vehicles[name], self._names[vehicle.address.stem] = vehicle, name
        self.others.forget(vehicle.address.stem)

    def dismiss(self, name: str) -> None:
        """The vehicle is one of the others from now on, unless its link is down."""
        vehicle = self.vehicles.pop(name)
        del self._names[vehicle.address.stem]
        if vehicle.is_heard and vehicle.tracker.state is not None:
            self.others.adopt(vehicle.address, vehicle.tracker.state)

    def receive(self, timeout: float) -> Iterator[tuple[str, str]]:
        """Take in what has arrived. Yields the robot and the topic of what its vehicles said."""
        received, self.requests = self.link.receive(timeout), []
        now = time.monotonic()
        if self._connections != self.link.connections:
            self._connections = self.link.connections
            # A vehicle that speaks first may turn out to be in a mode that forbids a request.
            self._listen_until = min(self._listen_until, now + self._config.resend_interval)
            self.claims.lapse()
            for vehicle in self.vehicles.values():
                vehicle.refresh()
        for message in received:
            try:
                heard = self._hear(message, now)
            except ValueError as error:
                self._warn_once(message.topic, error)
            else:
                if heard is not None:
                    yield heard

    def obstacles(self, uncommanded: Iterable[str]) -> dict[Part, str]:
        """What others take, and these of its own vehicles."""
        taken = self.others.parts | self.claims.contested
        for name in uncommanded:
            if state := self.vehicles[name].tracker.state:
                taken |= dict.fromkeys(parts_taken(self._geometry, state), repr(name))
        return taken

    def may_send(self, now: float) -> bool:
        return self.link.trouble is None and now >= self._listen_until

    def may_order(self, now: float) -> bool:
        """Whether it has listened for long enough, and no other run may use its routes."""
        return now >= self._listen_until and (self.claims.is_owner or not self._config.hear_others)

    def claim(self, now: float, *, wanted: bool) -> None:
        """Keep the claim up, and ask the other vehicles where they are."""
        if self._config.hear_others and (claim := self.claims.due(now, wanted=wanted)) is not None:
            self.link.publish(self.claims.topic, claim, retain=True)
        for address in self.others.polls_due(now):
            request = messages.instant_action("stateRequest", address.dialect)
            self._publish(address, "instantActions", request)

    def withdraw_claim(self) -> None:
        if (withdrawal := self.claims.withdraw()) is not None:
            self.link.publish(self.claims.topic, withdrawal, retain=True)

    def command(self, names: Iterable[str], *, ordering: bool, ending: bool = False) -> None:
        """Send these vehicles what is due."""
        for vehicle in map(self.vehicles.__getitem__, names):
            # The time of sending itself, since a factsheet's interval counts from that.
            now = time.monotonic()
            self._publish(vehicle.address, "instantActions", vehicle.action_due(now, ending=ending))
            if ordering:
                self._publish(vehicle.address, "order", vehicle.order_due(now))

    def _hear(self, message: Message, now: float) -> tuple[str, str] | None:
        stem, _, kind = message.topic.rpartition("/")
        if message.topic in self._request_topics:
            self.requests.append(message)
        elif stem == CLAIM_TOPICS:
            self.claims.hear(message.topic, message.payload, now)
        # A retained state may be of any age, so it does not say where the vehicle is.
        elif not message.payload or (message.retained and kind == "state"):
            pass
        elif stem not in self._names:
            self.others.hear(stem, kind, message.payload)
        elif kind != "order":
            _hear_own(self.vehicles[self._names[stem]], kind, message.payload, now)
            return self._names[stem], kind
        return None

    def _warn_once(self, topic: str, cause: ValueError) -> None:
        if topic not in self._unreadable and len(self._unreadable) < _MOST_WARNINGS:
            self._unreadable.add(topic)
            _log.warning("ignoring a message on %.200r: %s", topic, cause)

    def _publish(self, address: Address, name: str, body: messages.Json | None) -> None:
        if body is not None:
            topic = address.topic(name)
            header = messages.header(address, self._header_ids[topic] % 2**32)
            self._header_ids[topic] += 1
            self.link.publish(topic, json.dumps(header | body, separators=(",", ":")))


def _hear_own(vehicle: Vehicle, kind: str, payload: bytes, now: float) -> None:
    if kind == "factsheet":
        vehicle.hear_limits(parsing.parse_factsheet(payload))
    elif kind == "connection":
        vehicle.hear_connection(parsing.parse_connection(payload))
    elif kind == "state":
        try:
            state = parsing.parse_state(payload)
        except ValueError as error:
            vehicle.hear_nonsense(str(error))
            raise
        vehicle.hear_state(state, now)


def _subscriptions(addresses: Sequence[Address], config: FleetConfig) -> list[tuple[str, int]]:
    """Each topic with its quality of service. None overlap, or messages would come twice."""
    if not config.hear_others:
        kinds = ("connection", "factsheet", "state")
        topics = [address.topic(kind) for address in addresses for kind in kinds]
    else:
        prefixes = {config.topic_prefix, *(own.topic_prefix for own in config.vehicles.values())}
        deep = sorted(prefix for prefix in prefixes if prefix and "/" in prefix)
        kinds = ("connection", "order", "state")
        topics = [f"{prefix}/+/+/+/{kind}" for prefix in ("+", *deep) for kind in kinds]
        topics += [f"{CLAIM_TOPICS}/+", *(address.topic("factsheet") for address in addresses)]
    return [(topic, int(topic.endswith("/connection"))) for topic in topics]
