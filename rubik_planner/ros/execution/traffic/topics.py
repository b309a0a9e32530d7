"""The traffic manager for robots that speak `released_moves` and `move_reports`."""

from __future__ import annotations

from typing import Any

import rubik_planner.msg as msg
from rubik_planner.errors import InvalidInputError
from rubik_planner.execution import JobStatus, TrafficManager
from rubik_planner.ros.execution import poses
from rubik_planner.ros.execution.move_topics import MoveExchange, open_move_topics
from rubik_planner.ros.execution.parameters import (
    declare,
    declare_resend_interval,
    declare_watchdog,
)
from rubik_planner.ros.execution.traffic import settings
from rubik_planner.ros.execution.traffic.node import TrafficNode
from rubik_planner.ros.messages.fields import printable

_BATTERY_DEPTH = 1000
_WARNING_INTERVAL = 10.0


class TrafficManagerNode(TrafficNode):
    def __init__(self) -> None:
        super().__init__("traffic_manager")
        lookahead = declare(self, "lookahead", 3, "Unconfirmed moves a robot may hold.", 1)
        options = settings.declare_options(self, lookahead=lookahead, **declare_watchdog(self))
        resend_interval = declare_resend_interval(self)
        site, model = settings.declare_site(self)
        if not model.radius and site.grid is None:
            self.get_logger().warning("radius is 0, so robots on nearby lanes are not kept apart")
        journal = settings.declare_journal(self)
        self.manager = TrafficManager(site, model, options, journal=journal, clock=self.seconds)
        self.on_destroy(self.manager.close)
        self._pieces = 1 + max((len(lane.via) for lane in site.lanes), default=0)
        self._exchange = MoveExchange(self.manager, self.seconds, resend_interval)
        self._moves = open_move_topics(self, self._hear)
        self.create_subscription(
            msg.BatteryReport, "battery_reports", self._hear_battery, _BATTERY_DEPTH
        )
        self.serve()

    def step(self) -> list[JobStatus]:
        manager = self.manager
        released = [move.actor for move in manager.tick()]
        commands = [
            command
            for robot in self._exchange.due(released, lambda: manager.robots)
            for move in manager.outstanding(robot)
            for command in poses.lane_commands(manager.site, move, self._pieces)
        ]
        if commands:
            batch = msg.ReleasedMoves(header=self.header(), run_id=manager.run_id, moves=commands)
            batch.attempt = self._exchange.attempt
            self._moves.publish(batch)
        return manager.take_updates()

    def add_robot(self, request: Any) -> str:
        node, heading = self.stance(request)
        self.manager.add_robot(request.robot, node, heading, request.vehicle_type)
        return printable(node)

    def remove_robot(self, name: str) -> None:
        self.manager.remove_robot(name)

    def retry(self) -> None:
        self._exchange.retry()

    def _hear(self, report: Any) -> None:
        report.move, piece = divmod(report.move, self._pieces)
        if report.status == msg.MoveReport.DONE and piece < self._pieces - 1:
            # Partway along a curve, only the moves before it are done.
            known = report.actor in self.manager.robots
            held = [move.number for move in self.manager.outstanding(report.actor)] if known else []
            if report.move in held[1:]:
                report.move = held[held.index(report.move) - 1]
            else:
                report.status = msg.MoveReport.ACCEPTED
        self._exchange.hear(report)

    def _hear_battery(self, report: Any) -> None:
        try:
            self.manager.report_battery(report.robot, report.level)
        except InvalidInputError as error:
            self.get_logger().warning(str(error), throttle_duration_sec=_WARNING_INTERVAL)
