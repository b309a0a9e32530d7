"""The installed Fast DDS profile, which Fast DDS would ignore whole for one misspelt element."""

import os
from contextlib import suppress
from pathlib import Path
from xml.etree import ElementTree

import pytest
import rclpy
from rclpy.utilities import get_rmw_implementation_identifier

pytestmark = pytest.mark.skipif(
    "fastrtps" not in get_rmw_implementation_identifier(), reason="the profile is for Fast DDS"
)

LOOPBACK = "0100007F"  # 127.0.0.1, as /proc/net/udp writes it


def own_udp_addresses():
    sockets = set()
    for descriptor in Path("/proc/self/fd").iterdir():
        with suppress(OSError):
            sockets.add(os.readlink(descriptor))
    rows = [line.split() for line in Path("/proc/net/udp").read_text().splitlines()[1:]]
    return {row[1].partition(":")[0] for row in rows if f"socket:[{row[9]}]" in sockets}


def test_a_node_listens_on_loopback_only():
    context = rclpy.Context()
    context.init()
    try:
        node = rclpy.create_node("listener", context=context)
        assert own_udp_addresses() == {LOOPBACK}
        node.destroy_node()
    finally:
        context.shutdown()


@pytest.mark.skipif(
    os.environ.get("ROS_DISTRO") not in ("humble", "iron", "jazzy", "kilted", "lyrical"),
    reason="the install does not know this distribution's spelling",
)
def test_lost_messages_are_asked_for_again_within_25_ms():
    profile = ElementTree.parse(os.environ["FASTDDS_DEFAULT_PROFILES_FILE"])
    (period,) = profile.find("{*}data_writer[@is_default_profile='true']/{*}times")
    assert (period.findtext("{*}sec"), period.findtext("{*}nanosec")) == ("0", "25000000")
