"""The other processes of the benchmark: clients, and an empty service."""

from __future__ import annotations

import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

import rclpy
from std_srvs.srv import Empty

from benchmarks.node.caller import TIMEOUT, Caller, small_problem
from rubik_planner import check
from rubik_planner.ros.conversions import plan_from_msg, problem_to_msg
from rubik_planner.ros.kinds import KINDS
from rubik_planner.solver.generate import random_grid, random_stacks

CLIENTS, REQUESTS = 4, 10_000


@contextmanager
def role(*arguments: str) -> Iterator[subprocess.Popen[str]]:
    """Another process that plays a part; see `play`."""
    command = [sys.executable, "-m", "benchmarks.node", *arguments]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


def send_load(caller: Caller, client: int) -> None:
    kinds, share = list(KINDS), REQUESTS // CLIENTS
    results = []
    for number in range(share):
        kind, seed = kinds[number % 3], client * share + number
        problem = small_problem(kind, seed)
        if malformed := number % 10 == 0:
            (problem.starts if kind == "grid" else problem.items).pop()
        response = caller.solve(kind, problem, request_id=f"load {seed}" if number % 2 else "")
        if malformed:
            results.append("refused" if response.error_code == response.INVALID_INPUT else "wrong")
        elif response.error_code == response.NONE and response.plan.problem == problem:
            check(plan_from_msg(response.plan))
            results.append("valid")
        if (number + 1) % (share // 4) == 0:
            print(*results, flush=True)
            results.clear()


def play(part: str, *arguments: str) -> None:
    caller = Caller()
    if part == "empty":
        caller.node.create_service(Empty, "empty", lambda _request, response: response)
    elif part == "load":
        send_load(caller, int(arguments[0]))
    elif part == "doomed":
        caller.send_problem(
            "stacks", problem_to_msg(random_stacks(10, 10, ordered=True)), time_limit=1.0
        )
        time.sleep(0.2)
        print("calling", flush=True)
    else:
        problem = problem_to_msg(random_grid((300, 300)))
        caller.solve("grid", small_problem("grid", 0))  # Discovery is not what is measured.
        print("calling", flush=True)
        for _ in range(2):
            caller.solve("grid", problem)
        caller.close()
        return
    rclpy.spin_until_future_complete(caller.node, rclpy.Future(), timeout_sec=TIMEOUT)
