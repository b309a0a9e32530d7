"""The ExecutePlan and ExecuteYardPlan actions, whatever carries the moves."""

from __future__ import annotations

import contextlib
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar, Protocol

from rclpy.action import ActionServer, CancelResponse
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.task import Future
from visualization_msgs.msg import MarkerArray

import rubik_planner.msg as msg
from rubik_planner.action import ExecutePlan, ExecuteYardPlan
from rubik_planner.errors import (
    BusyError,
    CancelledError,
    ExecutionFailedError,
    InvalidInputError,
    PlannerError,
    UnavailableError,
)
from rubik_planner.execution.descriptions import describe_end, describe_faults, describe_slow_drive
from rubik_planner.execution.dispatcher import Dispatcher, Status
from rubik_planner.execution.remaining import omissions
from rubik_planner.ros.execution import markers, poses
from rubik_planner.ros.execution.diagnostics import diagnose
from rubik_planner.ros.execution.journals import JournalFolder
from rubik_planner.ros.execution.known_plans import MOST_PLANS, PLAN_TOPICS, KnownPlans
from rubik_planner.ros.execution.nodes import LATCHED, ExecutionNode
from rubik_planner.ros.execution.parameters import declare_journal_directory
from rubik_planner.ros.messages.plans import plan_from_msg
from rubik_planner.ros.messages.problems import problem_to_msg
from rubik_planner.ros.messages.yards import common_part, needs_yard
from rubik_planner.solver.grid.plan import GridPlan
from rubik_planner.solver.grid.problem import GridProblem
from rubik_planner.solver.stacks.plan import StackPlan
from rubik_planner.solver.stacks.problem import StackProblem

_TICK = 0.02
_PROGRESS_INTERVAL = 0.2


class Transport(Protocol):
    """Carries one run's moves and reports."""

    dispatcher: Dispatcher
    failure: PlannerError | None

    @property
    def status(self) -> Status: ...

    @property
    def delays(self) -> dict[str, str]:
        """For whom a run that is starting waits, and why."""

    @property
    def doubts(self) -> dict[str, str]:
        """The actors that may not be where the remaining problem has them, and why."""

    def step(self) -> None: ...

    def close(self) -> None: ...


@dataclass
class _Execution:
    goal: Any
    plan_id: str
    journal: Path | None
    transport: Transport
    arrived_at: float
    done_before: int
    outcome: Any = field(default_factory=Future)
    cancelled: bool = False
    told: tuple[object, ...] = ()
    drawn: tuple[object, ...] = ()
    next_progress: float = 0.0


class ExecutionServer(ExecutionNode, ABC):
    """Runs one plan at a time. All of its callbacks must be on one thread."""

    layout: poses.StackLayout | None = None
    actions: ClassVar[dict[str, Any]] = {"execute_plan": ExecutePlan}

    def __init__(self, name: str) -> None:
        super().__init__(name)
        folder = declare_journal_directory(self)
        self._run: _Execution | None = None
        self._stopping = False
        self._journals = JournalFolder(folder)
        self._plans = KnownPlans(self._journals.path)
        self._last_result = ExecutePlan.Result()
        plan_qos = QoSProfile(depth=MOST_PLANS, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        for topic, kind in PLAN_TOPICS.items():
            self.create_subscription(kind, topic, self._plans.hear, plan_qos)
        self._statuses = self.create_publisher(msg.ExecutionStatus, "execution_status", LATCHED)
        self._markers = self.create_publisher(MarkerArray, "execution_markers", LATCHED)
        self.offer("pause_execution", lambda transport: transport.dispatcher.pause())
        self.offer("resume_execution", lambda transport: transport.dispatcher.resume())
        self.offer("abort_execution", lambda transport: transport.dispatcher.abort())
        self.offer("take_out_faulty", lambda transport: _take_out_faulty(transport.dispatcher))
        self.offer_diagnostics(self._diagnose)
        self._timer = self.steady_timer(_TICK, self._tick)
        self._timer.cancel()
        self._wake = self.create_guard_condition(self._tick)
        for action_name, action in self.actions.items():
            server = ActionServer(
                self,
                action,
                # Up to Kilted, rcl applies no remapping rule to the name of an action.
                self.resolve_service_name(action_name),
                self._execute,
                cancel_callback=lambda _goal: CancelResponse.ACCEPT,
            )
            self.on_destroy(server.destroy)

    @abstractmethod
    def begin(self, plan: GridPlan | StackPlan, journal: Path | None) -> Transport:
        """Start a run, or raise a PlannerError."""

    def finish(self) -> None:
        """Called when a run has ended, however it did."""

    @property
    def transport(self) -> Transport | None:
        return self._run.transport if self._run else None

    def header(self, plan: GridPlan | StackPlan) -> Any:
        stacks_frame = self.layout.frame_id if self.layout else ""
        frame_id = plan.problem.frame.frame_id if isinstance(plan, GridPlan) else stacks_frame
        return self.header_in(frame_id)

    def offer(self, name: str, command: Callable[[Any], str | None]) -> None:
        """A Trigger service that acts on the running plan's transport, and may say what it did."""

        def run() -> object:
            if self._run is None:
                raise UnavailableError("no plan is being executed")
            return command(self._run.transport) or self._run.transport.dispatcher.status

        self.offer_trigger(name, run)

    def stop(self) -> None:
        """End the goal and keep its journal. May be called from any thread."""
        self._stopping = True
        self._wake.trigger()

    def _tick(self) -> None:
        run = self._run
        if run is None:
            return
        try:
            if self._stopping:
                raise UnavailableError("the node is shutting down")
            if run.goal.is_cancel_requested and not run.cancelled:
                run.cancelled = True
                run.transport.dispatcher.cancel()
            run.transport.step()
            status = run.transport.status
            if status.ended:
                self._end(run, status, _error_of(run.transport, status))
            else:
                self._show(run, status)
        except Exception as error:
            self.fail(self.known(error))

    def fail(self, error: PlannerError) -> None:
        """End the running goal at once."""
        if self._run is not None:
            self._end(self._run, Status.FAILED, error)

    async def _execute(self, goal: Any) -> Any:
        try:
            self._run = run = self._accept(goal)
        except Exception as error:
            result = _result(_action_of(goal), self.known(error))
            result.status.status = Status.FAILED.value
            self.get_logger().warning(f"goal refused: {result.message}")
        else:
            self._timer.reset()
            self._tick()
            result = await run.outcome
        if result.error_code == ExecutePlan.Result.NONE:
            goal.succeed()
        elif result.error_code == ExecutePlan.Result.CANCELLED and goal.is_cancel_requested:
            goal.canceled()
        else:
            goal.abort()
        return result

    def _accept(self, goal: Any) -> _Execution:
        arrived_at = time.monotonic()
        if self._run is not None:
            raise BusyError("another plan is being executed")
        message = self._plan_message(goal.request)
        plan = plan_from_msg(message)
        assert isinstance(plan, GridPlan | StackPlan)
        if isinstance(plan, GridPlan) and _action_of(goal) is ExecuteYardPlan:
            raise InvalidInputError("plan_id names a grid plan; send it to execute_plan")
        plan_id = common_part(message).plan_id
        journal = self._journals.journal_for(goal.request.journal, plan, plan_id)
        try:
            self._journals.record_start(journal, plan, plan_id)
            self._plans.keep(message, journal)
            transport = self.begin(plan, journal)
        except PlannerError:
            if not goal.request.journal:
                self._journals.discard_unused(journal)
            self._plans.prune()
            raise
        if warning := describe_slow_drive(plan):
            self.get_logger().warning(warning)
        done = transport.dispatcher.moves_done
        return _Execution(goal, plan_id, journal, transport, arrived_at, done)

    def _plan_message(self, request: Any) -> Any:
        names = [name for name in ("grid_plan", "stack_plan", "plan") if hasattr(request, name)]
        plans = (getattr(request, name) for name in names)
        given = [plan for plan in plans if plan != type(plan)()]
        if len(given) + bool(request.plan_id) != 1:
            raise InvalidInputError(f"give exactly one of {', '.join(names)} and plan_id")
        return given[0] if given else self._plans.find(request.plan_id)

    def _end(self, run: _Execution, status: Status, error: PlannerError | None) -> None:
        self._run = None
        self._timer.cancel()
        dispatcher, result = run.transport.dispatcher, _result(_action_of(run.goal), error)
        try:
            run.transport.close()
            self.finish()
            result.message = result.message or f"{dispatcher.move_count} moves done"
            result.status, self._last_result = self._status(run, status), result
            result.unconfirmed = [
                poses.command(dispatcher.precedence, self.layout, move)
                for move in dispatcher.outstanding()
            ]
            self._close_journal(run, status, _describe_rest(run.transport, result))
            self._statuses.publish(result.status)
            self._draw(dispatcher)
            self.get_logger().info(f"{status}: {result.message}")
        except Exception as trouble:
            # The goal still gets its answer, and the node stays up.
            self.get_logger().error(f"could not report the end in full: {self.known(trouble)}")
        run.outcome.set_result(result)

    def _close_journal(
        self, run: _Execution, status: Status, left: GridProblem | StackProblem | None
    ) -> None:
        dispatcher = run.transport.dispatcher
        if not (dispatcher.moves_done or dispatcher.outstanding()):
            self._journals.discard_unused(run.journal)
        elif status is not Status.FAILED:
            # A repeated goal has moved nothing, so it does not tell where things are now.
            left = left if dispatcher.moves_done > run.done_before else None
            self._journals.record_end(run.journal, dispatcher.precedence.plan, left)
        self._plans.prune()

    def _diagnose(self) -> Any:
        run, last = self._run, self._last_result
        status = self._status(run, run.transport.status) if run else last.status
        awaited = run.transport.dispatcher.awaited if run else []
        name = self.get_fully_qualified_name()
        return diagnose(name, status if status.run_id else None, awaited, last.message)

    def _show(self, run: _Execution, status: Status) -> None:
        """Tell of a new status at once, and of progress and faults a few times a second."""
        started, dispatcher = time.monotonic(), run.transport.dispatcher
        if run.told[:1] == (status,) and started < run.next_progress:
            return
        faults = run.transport.delays | dispatcher.faults
        now = (status, faults, dispatcher.moves_done)
        if now != run.told:
            if now[:2] != run.told[:2]:
                self.get_logger().info(f"{status}: {describe_faults(faults) or 'no faults'}")
            run.told, message = now, self._status(run, status)
            self._statuses.publish(message)
            run.goal.publish_feedback(_action_of(run.goal).Feedback(status=message))
        if now != run.drawn and self._markers.get_subscription_count():
            run.drawn = now
            self._draw(dispatcher)
        # With a large fleet, showing must not crowd out dispatching.
        run.next_progress = started + max(_PROGRESS_INTERVAL, 10 * (time.monotonic() - started))

    def _status(self, run: _Execution, status: Status) -> Any:
        dispatcher = run.transport.dispatcher
        faults = run.transport.delays | dispatcher.faults
        return msg.ExecutionStatus(
            header=self.header(dispatcher.precedence.plan),
            run_id=dispatcher.run_id,
            plan_id=run.plan_id,
            journal=run.journal.stem if run.journal else "",
            status=status.value,
            moves_done=dispatcher.moves_done,
            moves_outstanding=len(dispatcher.outstanding()),
            move_count=dispatcher.move_count,
            elapsed=time.monotonic() - run.arrived_at,
            faulty_actors=list(faults),
            fault_reasons=list(faults.values()),
        )

    def _draw(self, dispatcher: Dispatcher) -> None:
        header = self.header(dispatcher.precedence.plan)
        # Halfway through a lockstep step there may be no state to draw.
        with contextlib.suppress(InvalidInputError):
            state = dispatcher.remaining_problem(force=True)
            if isinstance(state, GridProblem):
                self._markers.publish(markers.grid_markers(header, state, dispatcher.faults))
            elif self.layout is not None:
                self._markers.publish(markers.stack_markers(header, state, self.layout))


def _error_of(transport: Transport, status: Status) -> PlannerError | None:
    if status is Status.CANCELLED:
        return CancelledError(describe_end(transport.dispatcher))
    if status is Status.FAILED:
        return transport.failure or ExecutionFailedError(describe_end(transport.dispatcher))
    return None


def _describe_rest(transport: Transport, result: Any) -> GridProblem | StackProblem | None:
    """Put the remaining problem in the result, if there is one."""
    try:
        left = transport.dispatcher.remaining_problem(force=True)
    except InvalidInputError:
        return None
    problem = transport.dispatcher.precedence.plan.problem
    if isinstance(left, GridProblem) and isinstance(problem, GridProblem):
        result.remaining_grid = problem_to_msg(left)
        if result.error_code and (notes := transport.doubts | omissions(problem, left)):
            result.message += f". {describe_faults(notes)}"
    elif isinstance(result, ExecuteYardPlan.Result):
        result.remaining = problem_to_msg(left, yard=True)
    elif not needs_yard(left):
        result.remaining_stacks = problem_to_msg(left)
    elif result.error_code:
        result.message += ". remaining_stacks cannot hold this yard; execute_yard_plan returns it"
    return left


def _take_out_faulty(dispatcher: Dispatcher) -> str:
    robots = [robot for robot in dispatcher.failing if robot not in dispatcher.taken_out]
    if not robots:
        raise InvalidInputError("no robot is faulty")
    for robot in robots:
        dispatcher.take_out(robot)
    return f"took out {', '.join(map(repr, robots))}"


def _action_of(goal: Any) -> Any:
    return ExecuteYardPlan if isinstance(goal.request, ExecuteYardPlan.Goal) else ExecutePlan


def _result(action: Any, error: PlannerError | None) -> Any:
    if error is None:
        return action.Result()
    return action.Result(error_code=int(error.code), message=str(error))
