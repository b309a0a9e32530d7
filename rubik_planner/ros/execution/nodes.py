"""What the nodes that move robots have in common."""

from __future__ import annotations

import traceback
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import Header
from std_srvs.srv import Trigger

from rubik_planner.errors import InternalError, PlannerError

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)

_DIAGNOSTICS_INTERVAL = 1.0


class ExecutionNode(Node):  # type: ignore[misc]
    """All of its callbacks must be on one thread."""

    def __init__(self, name: str) -> None:
        self._epoch = 0
        self._resources = ExitStack()
        super().__init__(name)

    def on_destroy(self, release: Callable[[], object]) -> None:
        """Call this as each resource is made: Kilted destroys even a node that was half built."""
        self._resources.callback(release)

    def destroy_node(self) -> None:
        self._resources.close()
        super().destroy_node()

    def seconds(self) -> float:
        """For timeouts. It follows `use_sim_time`, but does not leap when /clock is first heard."""
        now = self.get_clock().now().nanoseconds
        self._epoch = self._epoch or now
        return float(now - self._epoch) / 1e9

    def header_in(self, frame_id: str) -> Any:
        return Header(stamp=self.get_clock().now().to_msg(), frame_id=frame_id)

    def steady_timer(self, interval: float, callback: Callable[[], None]) -> Any:
        """A timer that runs although a simulation's clock stands still."""
        return self.create_timer(interval, callback, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def offer_trigger(self, name: str, command: Callable[[], object]) -> None:
        """A Trigger service that answers with what the command returns, or with its error."""

        def serve(_request: Any, response: Any) -> Any:
            try:
                response.message, response.success = str(command() or ""), True
            except PlannerError as error:
                response.message = str(error)
            return response

        self.create_service(Trigger, name, serve)

    def offer_diagnostics(self, diagnose: Callable[[], Any]) -> None:
        """Publish a DiagnosticStatus once a second."""
        topic = self.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self.steady_timer(
            _DIAGNOSTICS_INTERVAL,
            lambda: topic.publish(DiagnosticArray(header=self.header_in(""), status=[diagnose()])),
        )

    def known(self, error: Exception) -> PlannerError:
        """The error as a caller gets it. One that was not raised on purpose is logged."""
        if isinstance(error, PlannerError):
            return error
        self.get_logger().error(traceback.format_exc())
        return InternalError(f"{type(error).__name__}: {error}")
