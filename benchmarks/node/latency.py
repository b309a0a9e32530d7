"""How promptly the node answers, cancels and keeps a time limit."""

from __future__ import annotations

import gc
import statistics
import time
from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from rcl_interfaces.srv import GetParameters
from rclpy.action import ActionClient
from std_srvs.srv import Empty

from benchmarks.node.caller import TIMEOUT, Caller, Row, small_problem
from benchmarks.node.roles import role
from benchmarks.report import rounded, timed, verdict
from rubik_planner import solve_grid
from rubik_planner.errors import ErrorCode
from rubik_planner.ros.conversions import plan_from_msg, problem_to_msg
from rubik_planner.ros.kinds import KINDS
from rubik_planner.solver.generate import random_grid, random_stacks

CALLS = 300


def median_ms(seconds: Iterable[float]) -> float:
    return 1000 * statistics.median(seconds)


def round_trips(caller: Caller) -> Iterator[Row]:
    with role("empty"):
        empty = median_ms(
            timed(lambda: caller.result(caller.send(Empty, "empty")))[1] for _ in range(CALLS)
        )
    yield ("Round trip of an empty service", f"{rounded(empty)} ms", "", "")
    for kind in KINDS:
        problems = [small_problem(kind, seed) for seed in range(CALLS)]
        calls = [timed(partial(caller.solve, kind, problem)) for problem in problems]
        solved = all(response.error_code == ErrorCode.NONE for response, _ in calls)
        ours = median_ms(seconds for _, seconds in calls)
        solving = median_ms(response.plan.planning_time for response, _ in calls)
        yield (
            f"Round trip of a small {kind} request",
            f"{rounded(ours)} ms, of which solving {rounded(solving)}",
            "3 ms over the empty service",
            verdict(solved and ours - empty <= 3),
        )


def large_plan(caller: Caller) -> Iterator[Row]:
    problem = random_grid((120, 120), seed=1)

    def by_service() -> object:
        return plan_from_msg(caller.solve("grid", problem_to_msg(problem)).plan, problem)

    pairs = [(timed(lambda: solve_grid(problem))[1], timed(by_service)[1]) for _ in range(6)]
    library, service = map(statistics.median, zip(*pairs[1:], strict=True))
    yield (
        "Full 120 x 120 through `SolveGrid`",
        f"{rounded(service / library)} times the library's time",
        "1.3 times",
        verdict(service <= 1.3 * library),
    )


def answers_during_a_solve(caller: Caller, after: str = "") -> Iterator[Row]:
    clock, small = caller.node.get_clock(), small_problem("table", 1)
    waits: dict[str, list[float]] = {
        "A parameter call": [],
        "A small request": [],
        "Diagnostics, stamp to arrival,": [],
    }
    parameter_waits, request_waits, diagnostic_waits = waits.values()

    def hear(message: Any) -> None:
        sent = rclpy.time.Time.from_msg(message.header.stamp, clock.clock_type)
        diagnostic_waits.append((clock.now() - sent).nanoseconds / 1e9)

    def ask_parameter() -> None:
        caller.result(caller.send(GetParameters, "rubik_planner/get_parameters", names=["workers"]))

    ask_parameter()
    gc.collect()
    gc.freeze()  # A full collection in this process takes 0.1 s, which is not the node's.
    with role("large") as other:
        assert other.stdout is not None
        other.stdout.readline()
        subscription = caller.node.create_subscription(DiagnosticArray, "/diagnostics", hear, 10)
        while other.poll() is None:
            for log, call in (
                (parameter_waits, ask_parameter),
                (request_waits, lambda: caller.solve("table", small)),
            ):
                log.append(timed(call)[1])
            time.sleep(0.01)
    caller.node.destroy_subscription(subscription)
    for name, log in waits.items():
        worst = 1000 * max(log)
        case = f"{name} while full 300 x 300 plans are made and sent{after}"
        yield case, f"{rounded(worst)} ms at worst", "100 ms", verdict(worst <= 100)


def cancels_and_limits(caller: Caller) -> Iterator[Row]:
    cases = [
        ("grid", "full 300 x 300 grid", problem_to_msg(random_grid((300, 300)))),
        (
            "grid",
            "60 x 60 grid with pillars",
            problem_to_msg(random_grid((60, 60), 0.3, obstacles=0.1)),
        ),
        ("stacks", "20 x 10 bay", problem_to_msg(random_stacks(20, 10, buffers=4, ordered=True))),
    ]
    for kind, name, problem in cases:
        client = ActionClient(caller.node, KINDS[kind].action_type, KINDS[kind].action)
        client.wait_for_server(TIMEOUT)
        time.sleep(0.3)
        goal = KINDS[kind].action_type.Goal(problem=problem, time_limit=60.0)
        handle = caller.result(client.send_goal_async(goal))
        outcome = handle.get_result_async()
        time.sleep(1.0)
        started = time.perf_counter()
        handle.cancel_goal_async()
        code = ErrorCode(caller.result(outcome).result.error_code)
        seconds = time.perf_counter() - started
        client.destroy()
        met = code == ErrorCode.CANCELLED and seconds <= 0.5
        yield (f"Cancel, {name}", f"{rounded(seconds)} s, {code.name}", "0.5 s", verdict(met))

        for limit, most in ((1.5, 1.7), (5.0, 5.5)):
            response, seconds = timed(partial(caller.solve, kind, problem, time_limit=limit))
            code = ErrorCode(response.error_code)
            solved = code == ErrorCode.NONE
            yield (
                f"Time limit of {limit:g} s, {name}",
                f"{rounded(seconds)} s, " + ("solved" if solved else f"no plan: {code.name}"),
                f"a plan in {most} s",
                verdict(solved and seconds <= most),
            )
