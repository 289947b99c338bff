"""A run from the command line. Dagster is slow to load, so a run with nothing to do goes without it."""

from contextlib import ExitStack

from lifetime_pd.config import Config
from lifetime_pd.errors import InputError
from lifetime_pd.orchestration.planner import Request
from lifetime_pd.orchestration.refresh import Progress, Refresh, open_refresh


def run_refresh(config: Config, request: Request, progress: Progress) -> str | None:
    """Bring the results up to date. Returns the run's id if anything was recomputed."""
    with ExitStack() as stack:
        opened: Refresh | InputError
        try:
            opened = stack.enter_context(open_refresh(config, request, progress))
        except InputError as error:
            opened = error
        if isinstance(opened, Refresh) and not opened.plan and not opened.store.unfinished_runs():
            opened.restore_files()
            return None
        from lifetime_pd.orchestration.launch import launch

        run_id = launch(config, request, opened, progress)
        return run_id if isinstance(opened, Refresh) and opened.plan else None
