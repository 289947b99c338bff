"""The jobs. Every way of starting a run ends in `refresh_events`."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager, suppress
from pathlib import Path

import dagster as dg

from lifetime_pd.errors import InputError, RunError
from lifetime_pd.orchestration import events
from lifetime_pd.orchestration.refresh import Refresh
from lifetime_pd.warehouse.store import Store

LAUNCHED_BY = "lifetime_pd/launched_by"

Opener = Callable[[dg.OpExecutionContext], AbstractContextManager[Refresh]]

_DESCRIPTIONS = {
    "refresh": "Brings every asset up to date with the stored models, recomputing only what is affected.",
    "refit": "Fits every model again as a new version, and brings the results up to date. Old versions stay.",
    "develop": "Refreshes, and then runs the slow studies: the choice of a model, challengers and intervals.",
}


def make_job(name: str, output: Path, opener: Opener) -> dg.JobDefinition:
    @dg.op(name=f"{name}_assets", description=_DESCRIPTIONS[name], out={})
    def body(context: dg.OpExecutionContext) -> Iterator[events.Event]:
        yield from refresh_events(context, output, opener)

    @dg.job(name=name, description=_DESCRIPTIONS[name], executor_def=dg.in_process_executor)
    def job() -> None:
        body()

    return job


def refresh_events(context: dg.OpExecutionContext, output: Path, opener: Opener) -> Iterator[events.Event]:
    """Run a refresh, and only then tell Dagster of it, so that the UI never shows what was not stored."""
    store, run = Store(output), context.run
    try:
        with _noting_failure(store, run.run_id), opener(context) as refresh:
            earlier = store.unfinished_runs()
            store.note_unfinished(run.run_id)
            for run_id in earlier:
                _close_if_killed(context.instance, run_id)
            refresh.execute(run.run_id, run.tags.get(LAUNCHED_BY, "ui"))
            if not refresh.plan:
                context.log.info("Nothing to recompute: the results are up to date.")
            refresh.progress.start("Recording the run in Dagster")
            with closing(store.read()) as db:
                yield from events.unrecorded(db, context.instance, run.run_id, earlier)
            store.forget_unfinished([*earlier, run.run_id])
    except InputError as error:
        yield events.refusal(error, context.instance)
        raise dg.Failure(f"{error}\nNothing was changed.", allow_retries=False) from error
    except RunError as error:
        raise dg.Failure(str(error), allow_retries=False) from error


@contextmanager
def _noting_failure(store: Store, run_id: str) -> Iterator[None]:
    """The note makes the next run clear the failure from the UI, even if it has nothing to recompute."""
    try:
        yield
    except BaseException:
        with suppress(OSError):
            store.note_unfinished(run_id)
        raise


def _close_if_killed(instance: dg.DagsterInstance, run_id: str) -> None:
    run = instance.get_run_by_id(run_id)
    if run and not run.is_finished:
        instance.report_run_failed(
            run, "Its process ended before the run did. The stored results stayed whole."
        )
