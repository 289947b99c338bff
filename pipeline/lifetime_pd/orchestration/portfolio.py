"""A portfolio as it stands now: its config, files and stored models, and the hashes of each."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass
from datetime import date
from functools import cached_property
from itertools import product
from pathlib import Path

from duckdb import DuckDBPyConnection

from lifetime_pd.config import PUBLISHED_MODELS, Config, ModelSettings, Section
from lifetime_pd.errors import InputError
from lifetime_pd.hashing import digest
from lifetime_pd.models.definition import PUBLISHED_EVENT_WEIGHT, ModelDefinition, define
from lifetime_pd.orchestration.code_version import code_version
from lifetime_pd.panel.continuity import check_sequence
from lifetime_pd.panel.macro import read_macro
from lifetime_pd.panel.source import PanelSource
from lifetime_pd.spells.names import derivable_inputs
from lifetime_pd.spells.rules import SpellRules
from lifetime_pd.warehouse.ledger import Causes, Unit, read_ledger
from lifetime_pd.warehouse.model_store import ModelStore, StoredModel
from lifetime_pd.warehouse.store import Store


@dataclass
class DeclaredModel:
    """A model of the config. It has no stored version if it is yet to be fitted, or could not be."""

    name: str
    definition: ModelDefinition
    definition_hash: str
    inputs: tuple[str, ...]
    stored: StoredModel | None
    is_refit: bool = False
    """Whether it is to replace a version of the same definition."""


class Portfolio:
    def __init__(
        self, config: Config, store: Store, db: DuckDBPyConnection, scratch: Path, *, refit: bool
    ) -> None:
        self.config = config
        self.ledger = read_ledger(db)
        self.model_store = ModelStore(db, store.models)
        self.source = PanelSource(config, store.state / "files", scratch, code_version("panel"))
        check_sequence(config, self.source)
        self.months = list(self.source.months)
        self.macro = read_macro(config, self.source)
        panel = config.panel
        self.rules = SpellRules.for_panel(
            self.source.kinds, config.default, panel.period_months, panel.age_unit
        )
        self.derived = derivable_inputs(self.source.kinds)
        self.models = {
            name: self._declare(name, settings, refit) for name, settings in config.hazard_models().items()
        }

    @property
    def period_months(self) -> int:
        return self.config.panel.period_months

    @property
    def development_end(self) -> date:
        """The last month that a model fitted now would see."""
        return min(self.config.sample.development_end or date.max, self.months[-1])

    @property
    def versions(self) -> dict[str, int]:
        return {name: model.stored.version for name, model in self.models.items() if model.stored}

    def is_available(self, name: str) -> bool:
        return name in self.source.kinds or name in self.derived or self.macro.split(name) is not None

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
        tried = self.ledger.get("hazard_models", {})
        return [
            model
            for model in self.models.values()
            if model.stored or not self.model_causes(model).items() <= tried.get(Unit(model.name), {}).items()
        ]

    def _declare(self, name: str, settings: ModelSettings, refit: bool) -> DeclaredModel:
        stored = self.model_store.latest(name)
        as_written, *alike = self._definition_hashes(name, settings, stored)
        if stored and stored.definition_hash not in (as_written, *alike):
            stored = None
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
        self._check_inputs(model)
        return model

    def _definition_hashes(self, name: str, settings: ModelSettings, stored: StoredModel | None) -> list[str]:
        """The hash of a model's definition as written, and then as it could be written to the same effect.

        A model belongs to its sample and its definition of default: with another split it would be validated
        on loans that it was trained on. But writing out what a key's default comes to must not refit it.
        """
        config, is_published = self.config, name in PUBLISHED_MODELS
        kinds, default = self.source.kinds, config.default
        usual = {
            key: getattr(SpellRules.for_panel(kinds, default.model_copy(update={key: None})), key)
            for key in ("probation_months", "decided_by")
        }
        own = _spellings(settings, event_weight=PUBLISHED_EVENT_WEIGHT if is_published else 1.0)
        samples = [config.sample]
        if stored and stored.development_end == config.sample.development_end:
            samples.append(config.sample.model_copy(update={"development_end": None}))
        return [
            digest(
                name if is_published else "",
                model.model_dump(exclude_defaults=True),
                sample.model_dump(exclude={"min_defaults"}, exclude_defaults=True),
                rules.model_dump(exclude_defaults=True),
                self.period_months,
            )
            for model, sample, rules in product(own, samples, _spellings(default, **usual))
        ]

    def _check_inputs(self, model: DeclaredModel) -> None:
        for name in model.inputs:
            if not self.is_available(name):
                raise InputError(
                    f"{self.config.path.name}: the stored model '{model.name}' needs '{name}', which the "
                    "files no longer supply. Put it back, or fit the model without it with --refit."
                )
            if place := self.source.misread_number(name):
                raise InputError(
                    f"{place} is not a number, though most of the column is, and the model '{model.name}' "
                    "uses it. Correct it, or list the column in panel.categories."
                )
        self.macro.require_until(model.inputs, self.months[-1], model.name)


def _spellings(section: Section, **usual: object) -> list[Section]:
    """The section, and its forms with each key that has its usual value left out or written out."""
    forms = [section]
    for key, value in usual.items():
        if (written := getattr(section, key)) in (None, value):
            other = value if written is None else None
            forms += [form.model_copy(update={key: other}) for form in forms]
    return forms
