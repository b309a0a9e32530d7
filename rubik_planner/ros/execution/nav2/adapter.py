"""The node that drives one Nav2 robot along its released moves."""

from __future__ import annotations

import math
from typing import Any

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data
from sensor_msgs.msg import BatteryState

from rubik_planner.errors import InvalidInputError, UnavailableError
from rubik_planner.msg import BatteryReport, MoveReport, ReleasedMoves
from rubik_planner.ros.execution import poses
from rubik_planner.ros.execution.nav2.controller import Nav2Controller
from rubik_planner.ros.execution.nav2.stretch import StraightMove, Stretch, waypoints
from rubik_planner.ros.execution.nav2.transforms import LatestTransforms
from rubik_planner.ros.execution.nodes import ExecutionNode
from rubik_planner.ros.execution.parameters import declare
from rubik_planner.solver.lifelong.site_parts import Point

_TICK = 0.05
_DEPTH = 100
_BATTERY_INTERVAL = 1.0
# The controller may have seen a newer pose than this node has.
_POSE_LAG = 1.0
_LONGEST_MOVE = 1000.0
_PLUGINS = ("controller_id", "goal_checker_id", "progress_checker_id")


class Nav2Adapter(ExecutionNode):
    def __init__(self) -> None:
        try:
            from nav2_msgs.action import FollowPath
            from tf2_msgs.msg import TFMessage
        except ImportError as error:
            raise UnavailableError(f"it needs Nav2's messages: {error}") from None
        super().__init__("nav2_adapter")
        self._robot = declare(self, "robot", "", "The robot's name. Empty: the node's namespace.")
        self._robot = self._robot or self.get_namespace().rpartition("/")[2]
        if not self._robot:
            raise InvalidInputError("give the parameter robot, or a namespace that is its name")
        self._base_frame = declare(self, "base_frame", "base_link", "The robot's own frame.")
        self._tolerance = declare(
            self, "tolerance", 0.3, "Metres from a target at which a move is done.", 1e-3
        )
        self._max_deviation = declare(
            self, "max_deviation", 0.5, "Metres from its moves at which a robot is stopped.", 1e-3
        )
        if self._max_deviation < self._tolerance:
            raise InvalidInputError("max_deviation must be no less than tolerance")
        self._max_turn = declare(
            self, "max_turn", 1.6, "The sharpest corner that is driven through, in radians.", 0
        )
        self._spacing = declare(self, "path_spacing", 0.05, "Metres between a path's poses.", 0.01)
        pose_timeout = declare(
            self, "pose_timeout", 2.0, "Seconds without a pose until a move fails.", 0.01
        )
        self._server_timeout = declare(
            self, "server_timeout", 10.0, "Seconds without the controller until a move fails.", 1
        )
        plugins = {name: declare(self, name, "", "As in a FollowPath goal.") for name in _PLUGINS}
        self._controller = Nav2Controller(
            self, FollowPath, plugins, self._server_timeout, self.seconds
        )
        self.on_destroy(self._controller.destroy)
        self._transforms = LatestTransforms(pose_timeout)
        self._run_id, self._attempt, self._frame = "", 0, ""
        self._stretch = self._new_stretch()
        self._sent: list[StraightMove] = []
        self._position: Point = (0.0, 0.0)
        self._failure = self._delay = ""
        self._started_at = self._battery_at = -math.inf
        self._stopping = False

        self._reports = self.create_publisher(MoveReport, "move_reports", _DEPTH)
        self._batteries = self.create_publisher(BatteryReport, "battery_reports", 1)
        self.create_subscription(ReleasedMoves, "released_moves", self._hear_moves, _DEPTH)
        self.create_subscription(
            BatteryState, "battery_state", self._hear_battery, qos_profile_sensor_data
        )
        static = QoSProfile(depth=_DEPTH, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self.create_subscription(TFMessage, "tf", self._hear_transforms, _DEPTH)
        self.create_subscription(
            TFMessage, "tf_static", lambda heard: self._transforms.hear(heard.transforms), static
        )
        self.create_timer(_TICK, self._tick)
        self._wake = self.create_guard_condition(self._controller.cancel)

    def stop(self) -> None:
        """Stop the robot, which nobody would watch any more. May be called from any thread."""
        self._stopping = True
        self._wake.trigger()

    def _new_stretch(self) -> Stretch:
        return Stretch(self._tolerance, self._max_deviation, self._max_turn)

    def _hear_transforms(self, message: Any) -> None:
        self._transforms.hear(message.transforms, self.seconds())

    def _hear_battery(self, state: Any) -> None:
        now = self.seconds()
        if 0 <= state.percentage <= 1 and abs(now - self._battery_at) >= _BATTERY_INTERVAL:
            self._battery_at = now
            self._batteries.publish(BatteryReport(robot=self._robot, level=state.percentage))

    def _hear_moves(self, batch: Any) -> None:
        if batch.run_id != self._run_id:
            self._halt()
            self._run_id, self._stretch = batch.run_id, self._new_stretch()
        legs = [_leg(each) for each in batch.moves if each.actor == self._robot]
        if not legs or self._stopping:
            return
        stretch, held = self._stretch, self._stretch.legs
        stretch.replace(legs)
        withdrawn = bool(held) and held[0] not in stretch.legs
        if withdrawn or (self._failure and batch.attempt != self._attempt):
            self._halt()
        if withdrawn or not held or batch.attempt != self._attempt:
            self._failure, self._started_at = "", self.seconds()
        self._attempt, self._frame = batch.attempt, batch.header.frame_id
        if legs[0].move <= stretch.done:
            self._report(max(leg.move for leg in legs if leg.move <= stretch.done), MoveReport.DONE)
        if batch.lockstep:
            self._fail("a robot at its own pace cannot drive a lockstep plan; plan spaced")
        elif not all(leg.length < _LONGEST_MOVE for leg in legs):
            self._fail(f"a move is not finite, or is over {_LONGEST_MOVE:g} m long")
        self._tick()
        self._report_state()

    def _tick(self) -> None:
        if self._stretch.legs and not self._stopping:
            try:
                position = self._transforms.position(self._base_frame, self._frame, self.seconds())
            except UnavailableError as error:
                self._delay = f"the robot has no pose: {error}"
                # A robot at rest can wait, as it must while a new node discovers tf.
                if self._sent or self.seconds() - self._started_at > self._server_timeout:
                    self._fail(self._delay)
            else:
                self._delay = ""
                self._drive(position)

    def _drive(self, position: Point) -> None:
        stretch, controller, done = self._stretch, self._controller, self._stretch.done
        if not stretch.advance(position):
            gap = min(leg.distance(position) for leg in stretch.legs)
            self._fail(f"the robot is {gap:.2f} m from its moves, over max_deviation")
        if stretch.done != done:
            self._report(stretch.done, MoveReport.DONE)
        if not stretch.legs:
            self._sent = []
        if self._failure or not stretch.legs:
            return
        legs = stretch.drivable(position)
        # A path that was sent is not shortened again as the robot moves along it.
        is_new = legs[-1] not in self._sent or not set(self._sent[-1:]) <= set(stretch.legs)
        if controller.failure and self._sent:
            self._fail(controller.failure)
        elif is_new:
            self._sent = legs
            controller.follow(self._path)
        elif self.seconds() - controller.reached_at > _POSE_LAG:
            gap = math.dist(position, self._sent[-1].target)
            self._fail(
                f"the controller stopped {gap:.2f} m from the target; "
                "its xy_goal_tolerance must be below this node's tolerance"
            )
        self._position = position
        controller.step()

    def _path(self) -> Any:
        """From where the robot is now: a controller looks for it only near the path's start."""
        legs = [leg for leg in self._sent if leg.move > self._stretch.done]
        header = self.header_in(self._frame)
        stamped = [
            PoseStamped(header=header, pose=poses.pose((*point, 0.0), poses.about_z(heading)))
            for point, heading in waypoints(legs, self._position, self._spacing)
        ]
        return Path(header=header, poses=stamped)

    def _halt(self) -> None:
        self._sent = []
        self._controller.cancel()

    def _fail(self, reason: str) -> None:
        if not self._failure:
            self._halt()
            self._failure = reason
            self.get_logger().warning(reason)
            self._report_state()

    def _report_state(self) -> None:
        if self._stretch.legs:
            status = MoveReport.FAILED if self._failure else MoveReport.ACCEPTED
            reason = self._failure or self._delay or self._controller.delay
            self._report(self._stretch.legs[0].move, status, reason)

    def _report(self, move: int, status: int, reason: str = "") -> None:
        report = MoveReport(run_id=self._run_id, attempt=self._attempt, actor=self._robot)
        report.move, report.status, report.reason = move, status, reason
        self._reports.publish(report)


def _leg(command: Any) -> StraightMove:
    source, target = command.source_pose.position, command.target_pose.position
    return StraightMove(command.move, (source.x, source.y), (target.x, target.y))
