"""Executes a job in this process, in the instance that the UI shows."""

import sqlite3
from collections.abc import Sequence

import dagster as dg
import sqlalchemy

from lifetime_pd.config import Config, Placed
from lifetime_pd.core.errors import InputError, RunError, RunInterruptedError
from lifetime_pd.engine.dagster.definitions import Steps
from lifetime_pd.engine.dagster.home import LAUNCHED_BY, REPOSITORY_TAG, dagster_home
from lifetime_pd.engine.dagster.instance import open_instance, refuse_if_corrupt
from lifetime_pd.engine.dagster.steps import step_name
from lifetime_pd.engine.pipeline import Pipeline
from lifetime_pd.engine.planner import Request
from lifetime_pd.engine.refresh import Refresh
from lifetime_pd.engine.resources import machine_faults

_QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


def launch(
    pipeline: Pipeline,
    config: Config,
    request: Request,
    opened: Refresh | InputError,
    home: Placed,
    prefix: Sequence[str] = (),
) -> str:
    """Input that is refused is run too, as the one step in which the fault lies, so that the UI shows it."""
    failing = [next(iter(pipeline.assets))]
    if isinstance(opened, Refresh):
        opened.progress.start("Starting Dagster")
        failing = [opened.fault[0].name] if opened.fault else []
    job, tags = (
        Steps(pipeline, config, prefix).job(request, opened),
        REPOSITORY_TAG | {LAUNCHED_BY: "command"},
    )
    try:
        with machine_faults(config.output), open_instance(home) as instance:
            return job.execute_in_process(
                _QUIET, instance, tags=tags, op_selection=[step_name(prefix, one) for one in failing] or None
            ).run_id
    except dg.Failure as failure:
        raise failure.__cause__ or failure from None
    except (sqlalchemy.exc.OperationalError, sqlite3.OperationalError) as error:
        raise RunError(
            f"{dagster_home(home)}: Dagster could not record the run ({str(error).splitlines()[0]}). The "
            "disk is full, or its database cannot be reached or written to. The stored results are whole; "
            "put that right and run again."
        ) from None
    except dg.DagsterExecutionInterruptedError:
        raise RunInterruptedError("Interrupted. The stored results are whole; run again to finish.") from None
    except Exception as error:
        refuse_if_corrupt(error, dagster_home(home))
        raise
