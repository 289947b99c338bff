"""The published warehouse as a record of what was booked, whatever the files and config say today."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path

from duckdb import DuckDBPyConnection

from lifetime_pd.app.pipeline import PIPELINE
from lifetime_pd.config import Config, output_of
from lifetime_pd.core import months
from lifetime_pd.core.errors import InputError
from lifetime_pd.core.sql import Row
from lifetime_pd.files.scenario_sets import ScenarioSet
from lifetime_pd.stats.forecast.names import DEFAULT_HAZARD, EXIT_HAZARD
from lifetime_pd.stats.hazard.model import HazardModel
from lifetime_pd.warehouse.owner import check_owner
from lifetime_pd.warehouse.reader import Reader
from lifetime_pd.warehouse.sign_offs import signed_copy
from lifetime_pd.warehouse.store import Store, damage_explained


@dataclass(frozen=True)
class Run:
    run_id: str
    finished_at: datetime
    config: Config

    def __str__(self) -> str:
        return f"{self.run_id}, {self.finished_at:%Y-%m-%d %H:%M} UTC"


@dataclass(frozen=True)
class Version:
    number: int
    fitted_at: datetime
    development_end: date
    model: HazardModel

    def __str__(self) -> str:
        return (
            f"{self.model.definition.name} version {self.number}, fitted on {self.fitted_at:%Y-%m-%d} "
            f"to data up to {months.label(self.development_end)}"
        )


def signed_words(closed: Row) -> str:
    """For a row of `closed_months`."""
    return (
        f"by {closed['closed_by']} on {closed['closed_at']:%Y-%m-%d %H:%M} UTC, from run {closed['run_id']}"
    )


class Published(Reader):
    def __init__(self, db: DuckDBPyConnection, config_path: Path, store: Store) -> None:
        self.db, self.config_path, self.store = db, config_path, store
        self.booked_months: list[date] = self.column("SELECT DISTINCT month FROM loan_ecl ORDER BY 1")
        self.latest_run = self.run(self.value("SELECT arg_max(run_id, started_at) FROM runs"))
        self.period_months: int = self.latest_run.config.panel.period_months

    def run(self, run_id: str) -> Run:
        (row,) = self.rows("FROM runs WHERE run_id = ?", run_id)
        return Run(run_id, row["finished_at"], Config.model_validate_json(row["config"]))

    def versions(self, number: int) -> tuple[Version, Version | None]:
        """A version of the model of default, and the model of exit that was fitted with it."""
        default = self._version(DEFAULT_HAZARD, number)
        of_exit = default.model.provenance.get("exit_version")
        return default, self._version(EXIT_HAZARD, of_exit) if of_exit else None

    def weights(self, month: date) -> dict[str, float]:
        """The month's scenarios. `weighted` stands alone if it had none."""
        stored = self.value("SELECT file FROM scenario_sets WHERE month = ?", month)
        return {name: one.weight for name, one in ScenarioSet.model_validate_json(stored).projected.items()}

    def require_booked(self, advice: str = "") -> None:
        if not self.booked_months:
            raise InputError(f"{self.store.warehouse}: nothing is booked. {self.why_not_booked()}{advice}")

    def why_not_booked(self) -> str:
        notes = self.column("SELECT note FROM models WHERE model = ?", DEFAULT_HAZARD)
        if notes and notes[0]:
            return str(notes[0])
        settings = self.latest_run.config.models.get(DEFAULT_HAZARD)
        if settings and not settings.enabled:
            return "The forecast is switched off. Remove enabled = false from [models.forecast] and run."
        return (
            "No run has got as far as the PDs and stages of an open loan. "
            f"Run: lifetime-pd run {self.config_path}"
        )

    def sign_off(self, month: date | None) -> Row | None:
        """The month's row of `closed_months`, if it is closed."""
        return next(iter(self.rows("FROM closed_months WHERE month = ?", month)), None)

    @contextmanager
    def as_signed(self, month: date | None) -> Iterator["Published"]:
        """The warehouse as it stood when a month was closed, or this one if it is open."""
        if not (closed := self.sign_off(month)):
            yield self
            return
        with closing(self.store.read(signed_copy(self.store, closed["folder"]))) as db:
            yield Published(db, self.config_path, self.store)

    def month(self, written: str | None, flag: str = "--month") -> date:
        """The booked month that the user means; the latest if they name none."""
        self.require_booked()
        if written is None:
            return self.booked_months[-1]
        booked = months.describe(self.booked_months, self.period_months)
        if not (month := months.from_label(written)):
            raise InputError(f"{flag} {written}: write a month as YYYY-MM. The booked months are {booked}.")
        if month not in self.booked_months:
            raise InputError(f"{months.label(month)} is not booked. The booked months are {booked}.")
        return month

    def _version(self, model: str, number: int) -> Version:
        (row,) = self.rows("FROM model_versions WHERE model = ? AND model_version = ?", model, number)
        return Version(number, row["fitted_at"], row["development_end"], HazardModel.from_json(row["file"]))


@contextmanager
def open_published(config_path: Path) -> Iterator[Published]:
    """The config only says where the results are, so it is not read: it may be in the middle of an edit."""
    if not config_path.is_file():
        raise InputError(f"{config_path}: there is no such file. Give the path of a portfolio.toml.")
    store = PIPELINE.store(output_of(config_path.resolve()))
    check_owner(store, config_path.resolve())
    require_results(store, config_path)
    with damage_explained(store), closing(store.read()) as db:
        yield Published(db, config_path.resolve(), store)


def require_results(store: Store, config_path: Path) -> None:
    if not store.warehouse.exists():
        raise InputError(f"{store.warehouse}: there are no results yet. Run: lifetime-pd run {config_path}")
