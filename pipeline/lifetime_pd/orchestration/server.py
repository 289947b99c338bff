"""`lifetime-pd ui`: the code server, web server and daemon, on 127.0.0.1."""

import json
import os
import signal
import socket
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from http.client import HTTPConnection, HTTPException
from pathlib import Path
from tempfile import TemporaryDirectory

import dagster as dg
from dagster._core.errors import DagsterUserCodeUnreachableError
from dagster._grpc.client import DagsterGrpcClient
from filelock import FileLock, Timeout

from lifetime_pd.config import Config, load_config
from lifetime_pd.errors import InputError, RunError
from lifetime_pd.orchestration import definitions
from lifetime_pd.orchestration.home import CONFIG_VARIABLE, LOCATION, dagster_home
from lifetime_pd.orchestration.instance import instance_ref, open_instance
from lifetime_pd.orchestration.processes import Children
from lifetime_pd.orchestration.refresh import machine_faults
from lifetime_pd.orchestration.triggers import check_cron
from lifetime_pd.warehouse.store import Store

HOST = "127.0.0.1"

_POLL_SECONDS = 0.5
_RELOAD_SECONDS = 3600
_STOP_SIGNALS = ("SIGINT", "SIGTERM", "SIGBREAK")


def serve(config: Config, port: int, *, read_only: bool) -> None:
    """Serve until Ctrl-C or SIGTERM. If one of the processes ends, stop the others and raise RunError."""
    check_cron(config)
    url = f"http://{HOST}:{port}"
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        stack.enter_context(_interrupted_once())
        with machine_faults(config.output):
            home = dagster_home(config)
            if not read_only:
                stack.enter_context(_only_daemon(home, url))
        _claim_port(port)
        # Opening the instance creates its tables, which three processes would otherwise race to do.
        open_instance(config).dispose()
        common = ["--instance-ref", dg.serialize_value(instance_ref(home))]
        scratch = Path(stack.enter_context(TemporaryDirectory(prefix="lifetime-pd-")))
        log = home / f"ui-{port}.log"
        _say(f"Starting Dagster. Its log is {log}")
        children = stack.enter_context(closing(Children(home, _environment(config, home), log)))

        def wait_until(is_done: Callable[[], bool]) -> None:
            while not is_done():
                if ended := children.ended():
                    raise RunError(f"Dagster's {ended[0]} stopped, so the UI was shut down. See {log}.")
                time.sleep(_POLL_SECONDS)

        watch = DefinitionsWatch(config)
        code, workspace = _start_code_server(children, scratch, common)
        wait_until(lambda: _is_loaded(code))
        common += ["--workspace", str(workspace)]
        web = ["--host", HOST, "--port", str(port), "--dagster-log-level", "warning"]
        children.start("web server", "dagster_webserver", *common, *web, *["--read-only"] * read_only)
        if not read_only:
            children.start("daemon", "dagster._daemon", "run", *common, "--log-level", "warning")
        wait_until(lambda: _answers(port))
        _say(f"The Dagster UI is at {url}{', read-only' if read_only else ''}. Press Ctrl-C to stop it.")
        while True:
            wait_until(watch.has_changed)
            # If the code server has died, the next wait says so.
            with suppress(DagsterUserCodeUnreachableError):
                code.reload_code(timeout=_RELOAD_SECONDS)


class DefinitionsWatch:
    """Tells when the definitions would load differently: another config, or another range of months."""

    def __init__(self, config: Config) -> None:
        self._files = (config.path, Store(config.output).warehouse)
        self._stamps = self._stamp()
        self._loaded: object = None
        with suppress(InputError, RunError):
            self._loaded = _shape(config)

    def has_changed(self) -> bool:
        before, self._stamps = self._stamps, self._stamp()
        if self._stamps == before:
            return False
        try:
            config = load_config(self._files[0])
            check_cron(config)
            shape = _shape(config)
        except (InputError, RunError) as error:
            _say(f"{error}\nThe UI keeps its earlier schedule and months.")
            return False
        loaded, self._loaded = self._loaded, shape
        return shape != loaded

    def _stamp(self) -> dict[Path, tuple[int, int]]:
        stamps = {}
        for path in self._files:
            with suppress(OSError):
                found = path.stat()
                stamps[path] = (found.st_mtime_ns, found.st_size)
        return stamps


def _shape(config: Config) -> object:
    published = definitions.published_months(config)
    return config, published[:1], published[-1:]


def _start_code_server(
    children: Children, scratch: Path, options: list[str]
) -> tuple[DagsterGrpcClient, Path]:
    """Returns a client for it, and a workspace file that leads the web server and daemon to it."""
    address: dict[str, str | int]
    if sys.platform == "win32":
        client = DagsterGrpcClient(host=HOST, port=_claim_port(0))
        address = {"host": HOST, "port": client.port or 0}
    else:
        # The code server runs whatever it is asked to, and only this user can open the scratch folder.
        address = {"socket": str(scratch / "code")}
        client = DagsterGrpcClient(socket=str(scratch / "code"))
    target = {"module-name": definitions.__name__, "attribute": "defs", "location-name": LOCATION}
    flags = [f"--{name}={value}" for name, value in (address | target | {"log-level": "warning"}).items()]
    # Without the last flag, runs would look for a `dagster` command on the PATH.
    flags.append("--use-python-environment-entry-point")
    children.start("code server", "dagster", "code-server", "start", *options, *flags)
    workspace = scratch / "workspace.yaml"
    location = {"grpc_server": address | {"location_name": LOCATION}}
    workspace.write_text(json.dumps({"load_from": [location]}), encoding="utf-8")
    return client, workspace


def _environment(config: Config, home: Path) -> dict[str, str]:
    return os.environ | {
        CONFIG_VARIABLE: str(config.path),
        "DAGSTER_HOME": str(home),
        "DAGSTER_DISABLE_TELEMETRY": "1",
        # One planned event for a range of months, not one for each month.
        "DAGSTER_EMIT_PARTITION_SUBSET_IN_PLANNED_EVENTS": "1",
    }


@contextmanager
def _only_daemon(home: Path, url: str) -> Iterator[None]:
    """Two daemons on one instance would each start every scheduled run."""
    lock, note = FileLock(home / "daemon.lock"), home / "daemon.url"
    try:
        lock.acquire(timeout=0)
    except Timeout:
        where = f" at {note.read_text(encoding='utf-8')}" if note.exists() else ""
        raise RunError(
            f"{home}: `lifetime-pd ui` already runs the daemon for this instance{where}, so a second was "
            "not started. Use that UI, stop it, or add --read-only with another --port."
        ) from None
    try:
        note.write_text(url, encoding="utf-8")
        yield
    finally:
        lock.release()


@contextmanager
def _interrupted_once() -> Iterator[None]:
    """Turn the first stop signal into KeyboardInterrupt. A second must not cut the clean-up short."""
    numbers = [getattr(signal, name) for name in _STOP_SIGNALS if hasattr(signal, name)]

    def interrupt(*_: object) -> None:
        for number in numbers:
            signal.signal(number, signal.SIG_IGN)
        _say("Stopping Dagster.")
        raise KeyboardInterrupt

    earlier = {number: signal.signal(number, interrupt) for number in numbers}
    try:
        yield
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)


def _claim_port(port: int) -> int:
    """Check that a port is free. Port 0 stands for any, and the one found is returned."""
    try:
        with socket.create_server((HOST, port)) as listener:
            return int(listener.getsockname()[1])
    except OSError as error:
        raise RunError(
            f"Port {port} on {HOST} cannot be used ({os.strerror(error.errno or 0)}). Stop the program "
            "that holds it, or choose another with --port."
        ) from None


def _is_loaded(code: DagsterGrpcClient) -> bool:
    try:
        code.ping("")
    except DagsterUserCodeUnreachableError:
        return False
    return True


def _answers(port: int) -> bool:
    # Not urllib, which would send this through the proxy that the environment names.
    with suppress(OSError, HTTPException), closing(HTTPConnection(HOST, port, timeout=5)) as connection:
        connection.request("GET", "/server_info")
        return connection.getresponse().status == 200
    return False


def _say(message: str) -> None:
    print(message, flush=True)
