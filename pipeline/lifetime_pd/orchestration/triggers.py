"""What starts a refresh unattended: the monthly schedule, and the sensor for new files."""

import json
import time
from contextlib import suppress
from pathlib import Path

import dagster as dg
from dagster._utils.schedules import is_valid_cron_string

from lifetime_pd.config import Config, load_config
from lifetime_pd.errors import InputError, RunError
from lifetime_pd.hashing import digest
from lifetime_pd.orchestration.jobs import LAUNCHED_BY
from lifetime_pd.orchestration.planner import Request
from lifetime_pd.orchestration.refresh import Progress, preview
from lifetime_pd.panel.finding import find_files
from lifetime_pd.warehouse.store import Store

# A sensor has a minute to answer. With more changed data than this, it leaves the planning to a run.
_MOST_BYTES_TO_PLAN = 50 * 2**20


def check_cron(config: Config) -> None:
    if not is_valid_cron_string(config.refresh.cron):
        raise InputError(
            f"{config.path}: refresh.cron = {config.refresh.cron!r} names no time. Give the minute (0-59), "
            'hour (0-23), day (1-31), month (1-12) and weekday (0-6), such as "0 6 5 * *".'
        )


def monthly_schedule(config: Config, job: dg.JobDefinition) -> dg.ScheduleDefinition:
    check_cron(config)
    return dg.ScheduleDefinition(
        name="monthly_refresh",
        job=job,
        cron_schedule=config.refresh.cron,
        execution_timezone=config.refresh.timezone,
        tags={LAUNCHED_BY: "schedule"},
        default_status=dg.DefaultScheduleStatus.RUNNING,
        description="Starts a refresh at the time that refresh.cron gives.",
    )


def file_sensor(loaded: Config, job: dg.JobDefinition) -> dg.SensorDefinition:
    @dg.sensor(
        name="new_files",
        job=job,
        minimum_interval_seconds=min(max(loaded.refresh.settle_seconds // 2, 1), 30),
        default_status=dg.DefaultSensorStatus.RUNNING,
        description="Starts a refresh when the data files have changed and then stayed as they are for a "
        "while.",
    )
    def new_files(context: dg.SensorEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        try:
            config = load_config(loaded.path)
        except InputError as error:
            return dg.SkipReason(str(error))
        files = _data_files(config)
        state = json.loads(context.cursor or "{}")
        if state.get("files") != digest(files):
            state = {"files": digest(files), "since": time.time(), "read": state.get("read", 0)}
            context.update_cursor(json.dumps(state))
        if state.get("handled"):
            return dg.SkipReason("No file has changed.")
        if time.time() - state["since"] < config.refresh.settle_seconds:
            return dg.SkipReason(
                f"Waiting until the files have been still for {config.refresh.settle_seconds} s."
            )
        unread = sum(size for _, size, changed in files if changed > state["read"])
        is_up_to_date = unread <= _MOST_BYTES_TO_PLAN and _is_up_to_date(config)
        if _data_files(config) != files:
            return dg.SkipReason("A file changed while the others were being read.")
        context.update_cursor(json.dumps(state | {"handled": True, "read": state["since"]}))
        if is_up_to_date:
            return dg.SkipReason("Nothing to recompute: the results are up to date.")
        return dg.RunRequest(run_key=digest(state), tags={LAUNCHED_BY: "sensor"})

    return new_files


def _is_up_to_date(config: Config) -> bool:
    """After a failed run it takes another to clear the failure from the UI, even with nothing to compute."""
    try:
        return not Store(config.output).unfinished_runs() and not preview(config, Request())
    except (InputError, RunError):
        # Files that cannot be planned are run all the same: a failed run is what gets noticed.
        return False


def wait_until_settled(config: Config, progress: Progress) -> None:
    """Hold an unattended run back while a file is being written."""
    settings, files = config.refresh, _data_files(config)
    if all(time.time() - changed >= settings.settle_seconds for _, _, changed in files):
        return
    progress.start(f"Waiting until the files have been still for {settings.settle_seconds} s")
    deadline = time.monotonic() + settings.wait_seconds
    while True:
        time.sleep(settings.settle_seconds)
        before, files = files, _data_files(config)
        if files == before:
            return
        if time.monotonic() > deadline:
            raise RunError(
                f"{config.folder}: the data files were still changing after {settings.wait_seconds:g} "
                "seconds. Run again when they are complete."
            )


def _data_files(config: Config) -> list[tuple[Path, int, float]]:
    """Each file with its size and the time of its last change."""
    files = []
    for pattern in config.file_patterns():
        with suppress(InputError):
            for path in find_files(config.folder, [pattern], "files"):
                with suppress(OSError):
                    found = path.stat()
                    # Some copying tools keep the old modification time, but none can keep the change time.
                    files.append((path, found.st_size, max(found.st_mtime, found.st_ctime)))
    return files
