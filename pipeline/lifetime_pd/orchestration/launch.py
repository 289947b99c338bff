"""Executes a job in this process, in the instance that the UI shows."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager

import dagster as dg
import sqlalchemy

from lifetime_pd.config import Config
from lifetime_pd.errors import InputError, RunError
from lifetime_pd.orchestration.home import LOCATION, dagster_home
from lifetime_pd.orchestration.instance import open_instance
from lifetime_pd.orchestration.jobs import LAUNCHED_BY, make_job
from lifetime_pd.orchestration.planner import Request
from lifetime_pd.orchestration.refresh import Progress, Refresh, machine_faults

_QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}
# The first tag lists the run under its job in the UI.
_TAGS = {".dagster/repository": f"__repository__@{LOCATION}", LAUNCHED_BY: "command"}


def launch(config: Config, request: Request, opened: Refresh | InputError, progress: Progress) -> str:
    """A refusal of the input is run too, so that the UI shows it as a failed run."""

    @contextmanager
    def hand_over(_: object) -> Iterator[Refresh]:
        if isinstance(opened, InputError):
            raise opened
        yield opened

    if isinstance(opened, Refresh):
        progress.start("Starting Dagster")
    job = make_job(request.job, config.output, hand_over)
    try:
        with machine_faults(config.output), open_instance(config) as instance:
            return job.execute_in_process(run_config=_QUIET, instance=instance, tags=_TAGS).run_id
    except dg.Failure as failure:
        raise failure.__cause__ or failure from None
    except (sqlalchemy.exc.OperationalError, sqlite3.OperationalError) as error:
        raise RunError(
            f"{dagster_home(config)}: Dagster could not record the run ({str(error).splitlines()[0]}). The "
            "disk is full, or its database cannot be reached or written to. The stored results are whole; "
            "put that right and run again."
        ) from None
    except dg.DagsterExecutionInterruptedError:
        raise RunError("Interrupted. The stored results are whole; run again to finish.") from None
