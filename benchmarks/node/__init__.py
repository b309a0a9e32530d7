"""What the planner node adds to the library, and how it stands up to load. All on loopback."""

from __future__ import annotations

import sys
from pathlib import Path

from benchmarks.node.caller import Caller
from benchmarks.node.latency import (
    answers_during_a_solve,
    cancels_and_limits,
    large_plan,
    round_trips,
)
from benchmarks.node.robustness import load, lost_clients
from benchmarks.report import MET, TARGET, Table
from rubik_planner.ros.local import node_process, private_domain


def run(data: Path) -> list[Table]:
    with private_domain(), node_process(output=sys.stderr) as planner:
        caller = Caller()
        try:
            rows = [
                *round_trips(caller),
                *large_plan(caller),
                *answers_during_a_solve(caller),
                *cancels_and_limits(caller),
                *load(planner),
                *answers_during_a_solve(caller, ", just after those clients were killed"),
                *lost_clients(caller),
            ]
        finally:
            caller.close()
    method = (
        "The node with its default parameters and each client in a process of its own, over Fast "
        "DDS on loopback. Times are taken at the client, and are medians where not said otherwise. "
        "The small requests are random: 2 x 2 stacks, two robots on 3 x 3 and a 2 x 2 table. "
        "The empty service is `std_srvs/Empty` in a bare rclpy node. Every plan of the load is "
        "replayed by its client, and every second request has a request id. The client of the "
        "300 x 300 plans has joined before the answers beside them are timed. The memory includes "
        "the last of those plans, which the node keeps for late subscribers."
    )
    return [Table("The planner node", method, ("Case", "Measured", TARGET, MET), rows)]
