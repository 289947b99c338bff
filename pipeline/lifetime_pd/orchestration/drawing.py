"""Figures are drawn on a thread of their own: drawing holds the GIL, and the other steps mostly do not."""

from collections.abc import Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from importlib import import_module
from typing import TYPE_CHECKING

from lifetime_pd import sql
from lifetime_pd.orchestration.build import Build

if TYPE_CHECKING:
    from lifetime_pd.report.figures.drawing import Drawing


class Easel:
    def __init__(self, build: Build) -> None:
        self._build = build
        self._thread = ThreadPoolExecutor(1)
        self._reader = sql.cursor(build.db)
        self._pending: dict[str, Future[list[Drawing]]] = {}

    def load(self, modules: Iterable[str]) -> Future[None]:
        """Import modules meanwhile. Wait for that before importing any of them elsewhere: two threads that
        import modules which import each other can be handed them half made."""

        def load_all() -> None:
            for name in modules:
                import_module(name)

        # The first steps need these, and so cannot wait.
        for name in ("pandas", "scipy.linalg"):
            import_module(name)
        return self._thread.submit(load_all)

    def begin(self, asset: str) -> None:
        """Start on the figures of an asset whose tables are written."""
        from lifetime_pd.report.figures import draw

        self._pending[asset] = self._thread.submit(draw, asset, replace(self._build.results, db=self._reader))

    def finish(self) -> None:
        """Wait for the figures begun so far, and store them."""
        db = self._build.db
        for asset, drawings in self._pending.items():
            db.execute("DELETE FROM figures WHERE asset = ?", [asset])
            for position, figure in enumerate(drawings.result()):
                db.execute(
                    "INSERT INTO figures VALUES (?, ?, ?, ?, ?, ?, ?)",
                    [asset, position, figure.name, figure.title, figure.reading, figure.png, figure.sources],
                )
        self._pending.clear()

    def close(self) -> None:
        self._thread.shutdown(cancel_futures=True)
        self._reader.close()
