"""The traffic manager's services and topics, whatever carries the moves."""

from __future__ import annotations

import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
from rclpy.qos import DurabilityPolicy, QoSProfile
from visualization_msgs.msg import MarkerArray

import rubik_planner.msg as msg
import rubik_planner.srv as srv
from rubik_planner.errors import InvalidInputError
from rubik_planner.execution import JobState, JobStatus, OpenVisit, TrafficManager
from rubik_planner.execution.descriptions import describe_faults
from rubik_planner.ros.execution import markers, poses
from rubik_planner.ros.execution.diagnostics import diagnose_fleet
from rubik_planner.ros.execution.nodes import LATCHED, ExecutionNode
from rubik_planner.ros.execution.parameters import declare
from rubik_planner.ros.kinds import SERVICE_QOS
from rubik_planner.ros.messages import traffic
from rubik_planner.ros.messages.fields import printable

JOB_STATUS_QOS = QoSProfile(depth=1000, durability=DurabilityPolicy.TRANSIENT_LOCAL)

_TICK = 0.02
_STATE_INTERVAL = 0.2


class TrafficNode(ExecutionNode, ABC):
    """A subclass makes the manager, and then calls `serve`."""

    manager: TrafficManager

    @abstractmethod
    def step(self) -> list[JobStatus]:
        """Let the manager work and send its moves. Returns the jobs that have changed."""

    @abstractmethod
    def add_robot(self, request: Any) -> str:
        """Serve a PlaceRobot request, and return the robot's node if that is known."""

    @abstractmethod
    def remove_robot(self, name: str) -> None: ...

    @abstractmethod
    def retry(self) -> None: ...

    def hindrances(self) -> tuple[dict[str, str], str]:
        """The vehicles that have not joined, each with the reason; and why none can be reached."""
        return {}, ""

    def serve(self) -> None:
        manager, site = self.manager, self.manager.site
        self._place_tolerance = declare(
            self, "place_tolerance", 1.0, "Metres from a job's or an area's pose to a node.", 0
        )
        self._robot_tolerance = declare(
            self, "robot_tolerance", 0.3, "Metres from a placed robot's pose to a node.", 0
        )
        manager.prepare()
        lane = float(np.median(site.lengths)) if site.lanes else 1.0
        self._robot_size = 2 * manager.model.radius or 0.7 * lane
        self._next_state = 0.0
        self._shown: object = None
        self._drawn: object = None
        self._site_is_drawn = False
        self._faults: dict[str, str] = {}
        self._told_visits: list[OpenVisit] | None = None

        self._job_statuses = self.create_publisher(msg.JobStatus, "job_status", JOB_STATUS_QOS)
        self._states = self.create_publisher(msg.FleetState, "fleet_state", LATCHED)
        self._visits = self.create_publisher(msg.OpenVisits, "open_visits", LATCHED)
        self._fleet_markers = self.create_publisher(MarkerArray, "fleet_markers", LATCHED)
        self._site_markers = self.create_publisher(MarkerArray, "site_markers", LATCHED)
        self._offer(srv.SubmitJob, "submit_job", self._submit)
        self._offer(srv.CancelJob, "cancel_job", self._cancel)
        self._offer(srv.GetJobs, "get_jobs", self._get_jobs)
        self._offer(srv.GetFleetState, "get_fleet_state", self._get_state)
        self._offer(srv.PlaceRobot, "add_robot", lambda asked: {"node": self.add_robot(asked)})
        self._offer(srv.PlaceRobot, "relocate_robot", self._relocate)
        self._offer(srv.ChangeRobot, "remove_robot", lambda asked: self.remove_robot(asked.robot))
        self._offer(srv.ChangeRobot, "unload_robot", self._unload)
        self._offer(srv.ChangeArea, "close_area", lambda a: manager.close_area(self._area(a)))
        self._offer(srv.ChangeArea, "open_area", lambda a: manager.open_area(self._area(a)))
        self._offer(srv.EndVisit, "end_visit", self._end_visit)
        self.offer_trigger("pause_fleet", manager.pause)
        self.offer_trigger("resume_fleet", manager.resume)
        self.offer_trigger("retry_fleet", self.retry)
        name, most_jobs = self.get_fully_qualified_name(), manager.options.max_jobs
        self.offer_diagnostics(lambda: diagnose_fleet(name, self._state(), most_jobs))
        self.steady_timer(_TICK, self._tick)
        self.get_logger().info(
            f"Ready: {len(site.nodes)} nodes, {len(manager.robots)} robots, "
            f"{len(manager.jobs())} jobs"
        )

    def header(self) -> Any:
        return self.header_in(printable(self.manager.site.frame_id))

    def stance(self, request: Any) -> tuple[str, float]:
        return traffic.stance_from_msg(request, self.manager.site, self._robot_tolerance)

    def _offer(self, kind: Any, name: str, command: Callable[[Any], dict[str, Any] | None]) -> None:
        """A service whose command returns the fields of the response, or raises its error."""

        def serve(request: Any, _response: Any) -> Any:
            try:
                return kind.Response(**command(request) or {})
            except Exception as trouble:
                error = self.known(trouble)
                return kind.Response(error_code=int(error.code), message=printable(str(error)))

        self.create_service(kind, name, serve, qos_profile=SERVICE_QOS)

    def _submit(self, request: Any) -> dict[str, Any]:
        site, step_duration = self.manager.site, self.manager.model.step_duration
        assert step_duration is not None
        job = traffic.job_from_msg(request.job, site, step_duration, self._place_tolerance)
        return {"status": self._job_status(self.manager.submit(job))}

    def _cancel(self, request: Any) -> dict[str, Any]:
        return {"status": self._job_status(self.manager.cancel(request.id))}

    def _get_jobs(self, request: Any) -> dict[str, Any]:
        jobs = [] if request.ids else self.manager.jobs()
        for job_id in request.ids:
            if (status := self.manager.job(job_id)) is None:
                raise InvalidInputError(f"no job has the id {job_id!r:.80}")
            jobs.append(status)
        return {"jobs": list(map(self._job_status, jobs))}

    def _get_state(self, _request: Any) -> dict[str, Any]:
        visits = list(map(traffic.open_visit_to_msg, self.manager.open_visits()))
        return {"state": self._state(), "visits": visits}

    def _relocate(self, request: Any) -> dict[str, Any]:
        node, heading = self.stance(request)
        self.manager.relocate_robot(request.robot, node, heading)
        return {"node": printable(node)}

    def _unload(self, request: Any) -> None:
        self.manager.report_unloaded(self.manager.robot(request.robot).name)

    def _area(self, request: Any) -> str:
        return traffic.place_from_msg(request.place, self.manager.site, self._place_tolerance)

    def _end_visit(self, request: Any) -> dict[str, Any]:
        manager, robot = self.manager, self.manager.robot(request.robot).name
        if request.failure:
            ended = manager.report_visit_failed(robot, request.number, request.failure[:200])
        else:
            ended = manager.report_visit_done(robot, request.number)
        return {"ended": bool(ended)}

    def _job_status(self, status: JobStatus) -> Any:
        return traffic.job_status_to_msg(status, self.get_clock().now().to_msg())

    def _tick(self) -> None:
        # An error here ends the node, since it could not keep its promises. The journal stays.
        for status in self.step():
            self._job_statuses.publish(self._job_status(status))
            if status.state is JobState.FAILED:
                self.get_logger().warning(printable(f"job {status.id!r} failed: {status.reason}"))
        if (visits := self.manager.open_visits()) != self._told_visits:
            self._told_visits = visits
            message = msg.OpenVisits(header=self.header(), run_id=self.manager.run_id)
            message.visits = list(map(traffic.open_visit_to_msg, visits))
            self._visits.publish(message)
        if (started := time.monotonic()) >= self._next_state:
            self._show()
            # With a large fleet, showing must not crowd out dispatching.
            self._next_state = started + max(_STATE_INTERVAL, 10 * (time.monotonic() - started))

    def _show(self) -> None:
        manager = self.manager
        if (faults := manager.faults) != self._faults:
            self._faults = faults
            self.get_logger().info(printable(describe_faults(faults)) or "no faults")
        counts = dict(manager.job_counts)
        now = (manager.fleet(), manager.closed, manager.is_paused, counts, self.hindrances())
        if now != self._shown:
            self._shown = now
            self._states.publish(self._state())
        if self._fleet_markers.get_subscription_count():
            drawn, self._drawn = self._drawn, (now, manager.outstanding())
            if drawn != self._drawn:
                picture = markers.fleet_markers(self.header(), manager, self._robot_size)
                self._fleet_markers.publish(picture)
        if not self._site_is_drawn and self._site_markers.get_subscription_count():
            self._site_is_drawn = True
            picture = markers.site_markers(self.header(), manager.site, self._robot_size)
            self._site_markers.publish(picture)

    def _state(self) -> Any:
        manager, site = self.manager, self.manager.site
        counts, (waiting, trouble) = manager.job_counts, self.hindrances()

        def count(*states: JobState) -> int:
            return int(sum(counts.get(state, 0) for state in states))

        robots = []
        for robot in manager.fleet():
            node = site.nodes[site.index[robot.node]]
            position = node.x, node.y, poses.floor_height(site)
            pose = poses.pose(position, poses.about_z(robot.heading))
            robots.append(traffic.robot_status_to_msg(robot, pose))
        return msg.FleetState(
            header=self.header(),
            run_id=manager.run_id,
            paused=bool(manager.is_paused),
            robots=robots,
            closed=list(map(printable, manager.closed)),
            jobs_queued=count(JobState.QUEUED),
            jobs_active=count(JobState.ASSIGNED, JobState.UNDER_WAY),
            jobs_finished=count(JobState.FINISHED),
            jobs_failed=count(JobState.FAILED),
            jobs_cancelled=count(JobState.CANCELLED),
            waiting_vehicles=list(map(printable, waiting)),
            waiting_reasons=list(map(printable, waiting.values())),
            trouble=printable(trouble),
        )
