"""Runs on a Dask cluster, and runs that are launched from Dagster's UI. Both listen on 127.0.0.1."""

import json
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from http.client import HTTPConnection
from pathlib import Path
from typing import Any

from table import Row

from refresh import COMMAND, Book, Run, run

_LOCAL = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
_JOB = {"repositoryLocationName": "lifetime_pd", "repositoryName": "__repository__", "jobName": "refresh"}
_LAUNCH = """mutation($run: ExecutionParams!) {
    launchRun(executionParams: $run) { ... on LaunchRunSuccess { run { runId } } } }"""
_STATUS = "query($id: ID!) { runOrError(runId: $id) { ... on Run { status startTime endTime } } }"
# A run's process has loaded the definitions before the run starts, so this one's clock starts after that too.
_WITHOUT_DAGSTER = """
import sys, time, types, uuid
from pathlib import Path
from lifetime_pd.core import process
process.tune()
from lifetime_pd.app.pipeline import PIPELINE
from lifetime_pd.config import load_config
from lifetime_pd.engine.planner import Request
from lifetime_pd.engine.refresh import open_refresh
start, quiet = time.perf_counter(), types.SimpleNamespace(start=str, advance=str)
with open_refresh(PIPELINE, load_config(Path(sys.argv[1])), Request(), quiet) as refresh:
    refresh.execute(str(uuid.uuid4()), "command")
print(time.perf_counter() - start)
"""


def _free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


@contextmanager
def _running(*command: object) -> Iterator[None]:
    with subprocess.Popen(
        [*map(str, command)], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    ) as process:
        try:
            yield
        finally:
            process.terminate()


def on_a_cluster(book: Book, folder: Path) -> Run:
    """A first run beside two workers of one thread. Its figures are those of the writer alone."""
    dask, port = (sys.executable, "-m", "dask"), _free_port()
    address, each = f"tcp://127.0.0.1:{port}", ("--nthreads", 1, "--local-directory", folder, *_LOCAL)
    with (
        _running(*dask, "scheduler", "--port", port, *_LOCAL),
        _running(*dask, "worker", address, "--nworkers", 2, "--memory-limit", "8GB", *each),
    ):
        time.sleep(10)
        found = run(book.reset(f'[compute]\nscheduler = "{address}"\nwait_seconds = 60\n'))
    book.reset()
    return found


def _ask(port: int, query: str, **variables: object) -> Any:
    with closing(HTTPConnection("127.0.0.1", port, timeout=60)) as connection:
        body = json.dumps({"query": query, "variables": variables})
        connection.request("POST", "/graphql", body, {"Content-Type": "application/json"})
        (answer,) = json.load(connection.getresponse())["data"].values()
    return answer


def _launched(port: int) -> float:
    """The seconds from the run's start to its end, as its page shows them."""
    run_id = _ask(port, _LAUNCH, run={"selector": _JOB})["run"]["runId"]
    while not (found := _ask(port, _STATUS, id=run_id))["endTime"]:
        time.sleep(3)
    if found["status"] != "SUCCESS":
        raise SystemExit(f"The run from the UI ended in {found['status']}.")
    return found["endTime"] - found["startTime"]


def _without_dagster(book: Book) -> float:
    return float(
        subprocess.run(
            [sys.executable, "-c", _WITHOUT_DAGSTER, book.config], check=True, capture_output=True
        ).stdout
    )


def _in_turn(folder: Path, loans: int) -> Iterator[tuple[float, float]]:
    """A first run and a new month, each from the UI and with no record in Dagster. The UI stays up."""
    shown, plain, port = Book(folder / "shown", loans), Book(folder / "plain", loans), _free_port()
    with _running(*COMMAND, "ui", shown.config, "--port", port):
        for _ in range(300):
            with suppress(OSError):
                _ask(port, "{ version }")
                break
            time.sleep(1)
        for _ in range(2):
            from_ui = _launched(port)
            # The UI loads its definitions again after a run, which must not slow the other.
            time.sleep(8)
            yield from_ui, _without_dagster(plain)
            for book in (shown, plain):
                book.add_month()


def record_keeping(folder: Path, loans: int) -> Iterator[Row]:
    """The best of three each, since a small difference between two noisy times says little."""
    rounds = [list(_in_turn(folder / f"round {number}", loans)) for number in range(3)]
    for work, *times in zip(("A first run", "A new month"), *rounds, strict=True):
        from_ui, alone = map(min, zip(*times, strict=True))
        shares = ", ".join(f"{1 - without / whole:.0%}" for whole, without in times)
        yield (
            f"{work} of the demo from the UI: Dagster's share",
            f"{1 - alone / from_ui:.0%}: {from_ui:.1f} s against {alone:.1f} s. In each round: {shares}",
            "15%",
        )
