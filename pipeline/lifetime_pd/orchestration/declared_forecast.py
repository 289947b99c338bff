"""The forecast as it stands now: its stored models, the months to book, and each month's scenarios."""

from collections.abc import Iterable
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from duckdb import DuckDBPyConnection

from lifetime_pd import months
from lifetime_pd.config import ModelSettings
from lifetime_pd.errors import InputError, suggestion
from lifetime_pd.forecast.economy import Economy
from lifetime_pd.forecast.names import DEFAULT_MODEL, EXIT_MODEL, HORIZON_INPUTS, MACRO_LAGS, own_columns
from lifetime_pd.forecast.scenario_sets import ScenarioSet, assign_sets
from lifetime_pd.hashing import digest
from lifetime_pd.models.definition import ModelDefinition
from lifetime_pd.orchestration.declared import DeclaredModel, matching_version
from lifetime_pd.warehouse.model_store import StoredModel
from lifetime_pd.warehouse.scenario_store import read_sets

if TYPE_CHECKING:
    from lifetime_pd.forecast.booking import Forecaster
    from lifetime_pd.orchestration.portfolio import Portfolio

FITTED_BY = "forecast_model"
CHOSEN = "chosen from the data"

_SEGMENTS_DERIVED = ("delinquency", "spell_number")


class DeclaredForecast:
    def __init__(
        self, portfolio: "Portfolio", db: DuckDBPyConnection, sets_folder: Path, *, refit: bool
    ) -> None:
        self._portfolio, config = portfolio, portfolio.config
        self.settings = portfolio.respelt(config.models.get(DEFAULT_MODEL, ModelSettings()))
        of_exit = portfolio.respelt(config.models.get(EXIT_MODEL, ModelSettings()))
        self.exit_settings = of_exit.model_copy(update={"formula": of_exit.formula or self.settings.formula})
        self.model: DeclaredModel | None = None
        with portfolio.problems.caught():
            self.model = self._declare(refit) if self.settings.enabled else None
        self._check_named_columns()
        self.offered = portfolio.files.offered
        self.stored_sets = read_sets(db, sets_folder)

    @property
    def stored(self) -> StoredModel | None:
        return self.model.stored if self.model else None

    @property
    def exit(self) -> StoredModel | None:
        return self._exit_of(self.stored) if self.stored else None

    @property
    def will_score(self) -> bool:
        return self.model is not None and self._portfolio.will_score(self.model, FITTED_BY)

    @property
    def version(self) -> str:
        assert self.model
        return digest(self._portfolio.model_causes(self.model))

    @property
    def development_end(self) -> date:
        return self.stored.development_end if self.stored else self._portfolio.development_end

    @property
    def booked_months(self) -> list[date]:
        present = self._portfolio.months
        first = min(self.development_end, present[-1])
        return [month for month in present if month >= first] if self.will_score else []

    @property
    def sets(self) -> dict[date, ScenarioSet]:
        restate_from = self._portfolio.config.forecast.restate_scenarios_from
        return assign_sets(self.booked_months, self.offered, self.stored_sets, restate_from)

    @property
    def lgd(self) -> float | str | None:
        """A constant, or the name of a column."""
        given = self._portfolio.config.ecl.lgd
        return "lgd" if given is None and "lgd" in self._portfolio.source.kinds else given

    @cached_property
    def candidates(self) -> list[str]:
        """The panel's columns that a forecast without a formula may use."""
        config, source = self._portfolio.config, self._portfolio.source
        for_other_uses = [config.staging.flag or "", str(self.lgd), *self._portfolio.macro.series]
        return [name for name in own_columns(source.kinds, for_other_uses) if not source.misread_number(name)]

    @cached_property
    def macro_candidates(self) -> list[str]:
        """Each series at each lag that it can supply for the latest month."""
        last = self._portfolio.months[-1]
        return [
            f"{name}_lag_{lag}" if lag else name
            for name, series in sorted(self._portfolio.macro.series.items())
            for lag in MACRO_LAGS
            if months.shift(last, -lag) <= series.covers_until
        ]

    def economy(self, inputs: Iterable[str] | None = None) -> Economy:
        """For the macro inputs among `inputs`; by default, those of the forecast."""
        portfolio = self._portfolio
        inputs = (self.model.inputs if self.model else ()) if inputs is None else inputs
        return Economy(
            portfolio.macro, inputs, portfolio.period_months, portfolio.config.forecast.reversion_months
        )

    def loan_columns(self, inputs: Iterable[str] | None = None) -> list[str]:
        """What projecting reads from a loan's row."""
        portfolio = self._portfolio
        inputs = (self.model.inputs if self.model else ()) if inputs is None else inputs
        usual = ("loan_id", "month", "loan_age", "spell_number", "spell_period", "term", "delinquency")
        names = dict.fromkeys((*usual, portfolio.config.forecast.revolving or "", *inputs))
        return [name for name in names if portfolio.is_available(name) and not portfolio.macro.split(name)]

    def forecaster(self) -> "Forecaster":
        from lifetime_pd.forecast.booking import Forecaster

        assert self.stored
        settings, exit_ = self._portfolio.config.forecast, self.exit
        return Forecaster(
            self.stored.model,
            exit_.model if exit_ else None,
            self.economy(),
            settings.behavioural_life_months,
        )

    def offered_inputs(self) -> tuple[str, ...]:
        """All that a new fit may use."""
        named = [
            *self._named_in(DEFAULT_MODEL, self.settings),
            *self._named_in(EXIT_MODEL, self.exit_settings),
        ]
        self._portfolio.check_inputs(DEFAULT_MODEL, named)
        if not self.settings.formula:
            behaviour = [
                name for name in ("delinquency_lag_1", "rolls_24") if name in self._portfolio.derived
            ]
            named += [*behaviour, *self.candidates, *self.macro_candidates]
        return tuple(dict.fromkeys(named))

    def adopt(self, stored: StoredModel) -> None:
        assert self.model
        self.model.stored, self.model.inputs = stored, self._inputs_of(stored)

    def _exit_of(self, stored: StoredModel) -> StoredModel | None:
        version = stored.model.provenance.get("exit_version")
        return self._portfolio.model_store.get(EXIT_MODEL, version) if version else None

    def _inputs_of(self, stored: StoredModel) -> tuple[str, ...]:
        exit_ = self._exit_of(stored)
        names = dict.fromkeys((*stored.model.inputs, *(exit_.model.inputs if exit_ else ())))
        return tuple(name for name in names if name not in HORIZON_INPUTS)

    def _declare(self, refit: bool) -> DeclaredModel:
        portfolio, latest = self._portfolio, self._portfolio.model_store.latest(DEFAULT_MODEL)
        as_written, stored = matching_version(
            portfolio.config, portfolio.source.kinds, DEFAULT_MODEL, latest, EXIT_MODEL
        )
        if stored and not refit:
            inputs = self._inputs_of(stored)
            portfolio.check_inputs(DEFAULT_MODEL, inputs)
            return DeclaredModel(
                DEFAULT_MODEL, stored.model.definition, stored.definition_hash, inputs, stored
            )
        definition = ModelDefinition(
            name=DEFAULT_MODEL, formula=self.settings.formula or CHOSEN, link=self.settings.link
        )
        inputs = self.offered_inputs()
        return DeclaredModel(DEFAULT_MODEL, definition, as_written, inputs, None, is_refit=bool(stored))

    def _named_in(self, name: str, settings: ModelSettings) -> list[str]:
        if not settings.formula or not settings.enabled:
            return []
        portfolio, definition = self._portfolio, ModelDefinition(name=name, formula=settings.formula)
        known = [*portfolio.source.kinds, *portfolio.derived, *portfolio.macro.series, *HORIZON_INPUTS]
        try:
            inputs = [input_ for input_ in definition.inputs if input_ not in HORIZON_INPUTS]
            definition.require(inputs, portfolio.is_available, known)
        except InputError as error:
            raise InputError(f"{portfolio.config.path.name}: {error}") from None
        return inputs

    def _check_named_columns(self) -> None:
        portfolio, config = self._portfolio, self._portfolio.config
        columns = [name for name in portfolio.source.kinds if name not in ("loan_id", "month")]
        columns = [name for name in columns if name not in portfolio.macro.series]
        segments = [*columns, *(name for name in _SEGMENTS_DERIVED if name in portfolio.derived)]
        numbers = [name for name in columns if portfolio.source.kinds[name] not in ("text", "month")]
        macro = [*portfolio.macro.series, *filter(portfolio.macro.split, config.bellini.macro or ())]
        for key, names, known, kind in (
            ("forecast.revolving", [config.forecast.revolving], columns, "column of the panel"),
            ("forecast.segments", config.forecast.segments, segments, "column of the panel"),
            ("staging.flag", [config.staging.flag], columns, "column of the panel"),
            ("ecl.lgd", [config.ecl.lgd], columns, "column of the panel"),
            ("forecast.signs", config.forecast.signs, list(portfolio.macro.series), "macro series"),
            ("bellini.pd_12m", [config.bellini.pd_12m], numbers, "column of numbers in the panel"),
            ("bellini.macro", config.bellini.macro or (), macro, "macro series or a lag of one"),
            ("breed.score", [config.breed.score], numbers, "column of numbers in the panel"),
            ("breed.segments", config.breed.segments or (), segments, "column of the panel"),
        ):
            for name in names:
                if isinstance(name, str) and name not in known:
                    portfolio.problems.add(
                        InputError(
                            f"{config.path.name}: {key} names '{name}', which is not a {kind}."
                            f"{suggestion(name, known)} Correct or remove it."
                        )
                    )
