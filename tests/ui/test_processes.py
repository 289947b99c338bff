"""However `lifetime-pd ui` ends, it leaves no process behind."""

import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

from ui.served import PATIENCE, command, eventually, free_port, serving

pytestmark = [pytest.mark.slow, pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")]


def descendants(pid):
    """The arguments of each process below `pid`."""
    found = {}
    for listing in Path(f"/proc/{pid}/task").glob("*/children"):
        with suppress(OSError):
            for child in map(int, listing.read_text().split()):
                found |= {child: Path(f"/proc/{child}/cmdline").read_text().split("\0"), **descendants(child)}
    return found


def daemons(processes):
    return [pid for pid, arguments in processes.items() if arguments[1:3] == ["-m", "dagster._daemon"]]


def alive(pids):
    def is_alive(pid):
        try:
            return "State:\tZ" not in Path(f"/proc/{pid}/status").read_text()
        except OSError:
            return False

    return list(filter(is_alive, pids))


@pytest.mark.parametrize(("stop", "exit_code"), [("SIGINT", 0), ("SIGTERM", 0), ("SIGKILL", -9)])
def test_a_signal_stops_every_process(config, stop, exit_code):
    with serving(config.path) as ui:
        processes = descendants(ui.process.pid)
        assert len(daemons(processes)) == 1
        ui.process.send_signal(getattr(signal, stop))
        assert ui.process.wait(PATIENCE) == exit_code
        eventually(lambda: not alive(processes))
        assert "Traceback" not in ui.printed()


def test_a_dead_daemon_stops_the_rest(config):
    with serving(config.path) as ui:
        processes = descendants(ui.process.pid)
        (daemon,) = daemons(processes)
        os.kill(daemon, signal.SIGKILL)
        assert ui.process.wait(PATIENCE) == 1
        assert "daemon stopped" in ui.printed()
        eventually(lambda: not alive(processes))


def test_a_second_ui_must_be_read_only_and_then_launches_nothing(config):
    with serving(config.path) as first:
        second = subprocess.run(
            command("ui", config.path, "--port", free_port()),
            capture_output=True,
            text=True,
            timeout=PATIENCE,
        )
        assert second.returncode == 1
        assert first.url in second.stderr
        with serving(config.path, "--read-only") as validator:
            assert not daemons(descendants(validator.process.pid))
            assert validator.launch("refit") == "UnauthorizedError"
            assert [run["jobName"] for run in validator.runs()] == ["refresh"]
