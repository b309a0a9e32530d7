"""The traffic manager for the vehicles behind an MQTT broker."""

from __future__ import annotations

from typing import Any

import rubik_planner.msg as msg
from rubik_planner.errors import InvalidInputError
from rubik_planner.execution import JobStatus
from rubik_planner.fleet import FleetShift
from rubik_planner.ros.execution.parameters import declare
from rubik_planner.ros.execution.traffic import settings
from rubik_planner.ros.execution.traffic.node import TrafficNode
from rubik_planner.ros.execution.vda5050 import declare_fleet


class Vda5050TrafficNode(TrafficNode):
    def __init__(self) -> None:
        super().__init__("traffic_manager")
        config, options = declare_fleet(self), settings.declare_options(self)
        site, model = settings.declare_site(self)
        journal = settings.declare_journal(self)
        topic = declare(self, "job_topic", "", "The MQTT topics for jobs begin so. Empty: none.")
        self._shift = FleetShift(site, config, model, options, journal=journal, topic=topic or None)
        self.on_destroy(self._shift.close)
        self.manager = self._shift.manager
        self.serve()

    def step(self) -> list[JobStatus]:
        return self._shift.step()

    def add_robot(self, request: Any) -> str:
        if request.place != msg.Place() or request.vehicle_type:
            raise InvalidInputError(
                "a VDA 5050 vehicle says itself where it is; give only its name"
            )
        self._shift.admit_vehicle(request.robot)
        return ""

    def remove_robot(self, name: str) -> None:
        self._shift.remove_vehicle(name)

    def retry(self) -> None:
        self.manager.retry()

    def hindrances(self) -> tuple[dict[str, str], str]:
        return dict(self._shift.waiting), self._shift.trouble or ""
