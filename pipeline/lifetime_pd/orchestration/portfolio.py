"""A portfolio as it stands now: its config, files and stored models, and the hashes of each."""

from collections.abc import Collection, Iterable
from dataclasses import asdict
from datetime import date
from functools import cached_property
from pathlib import Path

from duckdb import DuckDBPyConnection

from lifetime_pd.config import Config, ModelSettings
from lifetime_pd.errors import InputError
from lifetime_pd.hashing import digest
from lifetime_pd.models.definition import define
from lifetime_pd.models.spelling import respelt
from lifetime_pd.orchestration.declared import DeclaredModel, matching_version
from lifetime_pd.orchestration.declared_forecast import DeclaredForecast
from lifetime_pd.orchestration.portfolio_files import PortfolioFiles
from lifetime_pd.panel.problems import Problems
from lifetime_pd.spells.names import derivable_inputs
from lifetime_pd.spells.rules import SpellRules
from lifetime_pd.warehouse.ledger import Causes, Unit, read_ledger
from lifetime_pd.warehouse.model_store import ModelStore
from lifetime_pd.warehouse.store import Store


class Portfolio:
    def __init__(
        self,
        config: Config,
        store: Store,
        db: DuckDBPyConnection,
        scratch: Path,
        *,
        refit: bool,
        problems: Problems | None = None,
    ) -> None:
        self.config, self.problems = config, problems or Problems()
        self.ledger = read_ledger(db)
        self.model_store = ModelStore(db, store.models)
        self.files = PortfolioFiles(config, store, scratch, self.problems)
        self.source, self.macro = self.files.source, self.files.macro
        self.months = list(self.source.months)
        panel = config.panel
        # The agencies' codes say when a loan closes, and their zero balances may only be masked.
        zero_balance = panel.zero_balance or ("open" if panel.layout else None)
        self.rules = SpellRules.for_panel(
            self.source.kinds,
            config.default,
            panel.period_months,
            panel.age_unit,
            zero_balance,
            config.forecast.revolving,
        )
        self.derived = derivable_inputs(self.source.kinds)
        self.models: dict[str, DeclaredModel] = {}
        # Without the series, every macro input would be reported as unknown.
        if self.files.has_macro:
            for name, settings in config.hazard_models().items():
                with self.problems.caught():
                    self.models[name] = self._declare(name, self.respelt(settings), refit)
            self.forecast = DeclaredForecast(self, db, store.scenarios, refit=refit)

    @property
    def period_months(self) -> int:
        return self.config.panel.period_months

    @property
    def development_end(self) -> date:
        """The last month that a model fitted now would see."""
        return min(self.config.sample.development_end or date.max, self.months[-1])

    @property
    def versions(self) -> dict[str, int]:
        stored = [*(model.stored for model in self.models.values()), self.forecast.stored, self.forecast.exit]
        return {model.name: model.version for model in stored if model}

    def is_available(self, name: str) -> bool:
        return name in self.source.kinds or name in self.derived or self.macro.split(name) is not None

    def respelt(self, settings: ModelSettings) -> ModelSettings:
        formula = settings.formula and respelt(
            settings.formula, self.is_available, self.config.panel.keep_case
        )
        return settings.model_copy(update={"formula": formula})

    @cached_property
    def panel_causes(self) -> dict[date, Causes]:
        source = self.source
        return {
            month: {
                "rows": source.hashes[month],
                "columns": digest({name: source.kinds[name] for name in source.columns[month]}),
            }
            for month in self.months
        }

    @cached_property
    def spell_causes(self) -> dict[date, Causes]:
        """A month's spells depend on every month before it, so each hash takes in the one before."""
        settings = digest(asdict(self.rules), self.derived, self.config.macro.panel_columns)
        causes, earlier = {}, ""
        for month, own in self.panel_causes.items():
            causes[month] = {
                "the month's panel": digest(own),
                "an earlier month": earlier,
                "settings": settings,
            }
            earlier = digest(earlier, month, own)
        return causes

    def development_hash(self, inputs: Iterable[str], last_month: date) -> str:
        """A hash of the rows and macro values that a fit up to a month sees, and of the rules of its spells.

        The rules can change with no edit to the config, when a later file brings a new status column.
        """
        seen = [month for month in self.months if month <= last_month]
        return digest(
            (self.rules.decided_by, self.rules.probation_months, self.rules.age_unit),
            (self.rules.zeros_to_close, self.rules.revolving),
            [(month, self.source.hashes[month], self.macro.values(inputs, month)) for month in seen],
        )

    def model_causes(self, model: DeclaredModel) -> Causes:
        """A stored model depends on nothing else. One without a version depends on all that a fit does."""
        if model.stored:
            return {"the definition": model.definition_hash, "the model version": model.stored.hash}
        attempt = digest(
            model.definition.formula,
            self.config.sample.min_defaults,
            self.development_hash(model.inputs, self.development_end),
        )
        return {"the definition": model.definition_hash, "the model version": attempt}

    def scoring_models(self) -> list[DeclaredModel]:
        """The stored models and those that this run will try to fit, less any that failed on these data."""
        return [model for model in self.models.values() if self.will_score(model, "hazard_models")]

    def will_score(self, model: DeclaredModel, fitted_by: str) -> bool:
        tried = self.ledger.get(fitted_by, {}).get(Unit(model.name), {})
        return bool(model.stored) or not self.model_causes(model).items() <= tried.items()

    def _declare(self, name: str, settings: ModelSettings, refit: bool) -> DeclaredModel:
        as_written, stored = matching_version(
            self.config, self.source.kinds, name, self.model_store.latest(name)
        )
        if stored and not refit:
            fitted = stored.model
            model = DeclaredModel(name, fitted.definition, stored.definition_hash, fitted.inputs, stored)
        else:
            known = [*self.source.kinds, *self.derived, *self.macro.series]
            try:
                definition = define(name, settings, self.is_available, known, self.period_months)
            except InputError as error:
                raise InputError(f"{self.config.path.name}: {error}") from None
            model = DeclaredModel(
                name, definition, as_written, definition.inputs, None, is_refit=bool(stored)
            )
        self.check_inputs(model.name, model.inputs)
        return model

    def check_inputs(self, model: str, inputs: Collection[str]) -> None:
        for name in inputs:
            if not self.is_available(name):
                raise InputError(
                    f"{self.config.path.name}: the stored model '{model}' needs '{name}', which the "
                    "files no longer supply. Put it back, or fit the model without it with --refit."
                )
            if slip := self.source.misread_number(name):
                raise InputError(
                    f"{slip.table.name}: {slip.table.place(slip.row)}, column '{name}': '{slip.value}' "
                    f"is not a number, though most of the column is, and the model '{model}' "
                    "uses it. Correct it, list the value in panel.missing, or list the column in "
                    "panel.categories."
                )
        self.macro.require_until(inputs, self.months[-1], model)
