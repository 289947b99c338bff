"""The hazard models, which are frozen once fitted, and the hazards that they give."""

from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack
from datetime import date
from functools import partial

from lifetime_pd import sql
from lifetime_pd.compute.workers import Job
from lifetime_pd.config import PUBLISHED_MODELS
from lifetime_pd.errors import InputError, TooFewDefaultsError
from lifetime_pd.hashing import digest
from lifetime_pd.orchestration.asset import Asset, Check, Finding
from lifetime_pd.orchestration.assets.fitted import (
    MODEL_TABLES,
    convergence_of,
    fallbacks_of,
    store,
    unchanged_since_fit,
    write_model,
    write_unfitted,
)
from lifetime_pd.orchestration.assets.spells import SPELL_CODE
from lifetime_pd.orchestration.build import Build
from lifetime_pd.orchestration.declared import DeclaredModel
from lifetime_pd.orchestration.portfolio import Portfolio
from lifetime_pd.warehouse import fetch
from lifetime_pd.warehouse.ledger import Causes, Unit
from lifetime_pd.warehouse.model_store import StoredModel
from lifetime_pd.warehouse.tables import IN_MONTHS

GROUP = "6_hazard_models"


def training_rows(inputs: tuple[str, ...], condition: str = "true") -> str:
    """The query for the rows that a model is fitted on, up to the month `$end`."""
    return (
        f"SELECT {sql.names(dict.fromkeys(('loan_id', 'event', *inputs)))} FROM spell_periods "
        f"WHERE sample = 'train' AND month <= $end AND {condition} ORDER BY loan_id, month"
    )


def _fit(build: Build, model: DeclaredModel) -> StoredModel:
    from lifetime_pd.models.fitting import fit_batches

    portfolio, end = build.portfolio, build.portfolio.development_end
    sample = portfolio.config.sample
    size = fetch.value(build.db, "SELECT count(*) FROM loan_periods")
    rows = build.stream(training_rows(model.inputs), size, end=end)
    fitted = fit_batches(model.definition, rows, min_defaults=sample.min_defaults, workers=build.workers)
    return store(build, fitted, model.definition_hash, model.inputs)


def build_models(build: Build) -> None:
    portfolio = build.portfolio
    for model in (portfolio.models[name] for name in build.models):
        try:
            model.stored = model.stored or _fit(build, model)
        except TooFewDefaultsError as error:
            if model.is_refit:
                raise InputError(f"{error} The stored version of '{model.name}' stays in use.") from None
            write_unfitted(build, model.name, model, str(error))
        else:
            write_model(build, model.stored)
    portfolio.model_store.save(build.db)


def convergence(build: Build) -> Iterator[Finding]:
    return (convergence_of(build, name, model.stored) for name, model in build.portfolio.models.items())


def inputs_contain_outcome(build: Build) -> Iterator[Finding]:
    for name, model in build.portfolio.models.items():
        if not model.stored:
            continue
        if terms := [note.term for note in model.stored.model.notes if note.kind == "outcome"]:
            message = (
                f"The model '{name}' uses {', '.join(terms)}, which already show the default that it is to "
                "explain. Its diagnostics describe history and overstate how well it would forecast."
            )
        else:
            message = f"No input of the model '{name}' is known to contain the outcome."
        yield Finding(not terms, message, len(terms), name)


def published_inputs(build: Build) -> Iterator[Finding]:
    for name, model in build.portfolio.models.items():
        if model.stored and name in PUBLISHED_MODELS:
            lacking = model.stored.model.definition.left_out
            message = (
                f"The model '{name}' is not the published one: the data cannot supply {', '.join(lacking)}."
                if lacking
                else f"The model '{name}' has every published input."
            )
            yield Finding(not lacking, message, len(lacking), name)


def hazard_units(portfolio: Portfolio) -> dict[Unit, Causes]:
    spells = {month: digest(causes) for month, causes in portfolio.spell_causes.items()}
    units = {}
    for model in portfolio.scoring_models():
        version = digest(portfolio.model_causes(model))
        for month in portfolio.months:
            macro = digest(portfolio.macro.values(model.inputs, month))
            units[Unit(model.name, month)] = {
                "spell_periods": spells[month],
                "macro values": macro,
                "the model version": version,
            }
    return units


def build_hazards(build: Build) -> None:
    """Models that need the same months share one reading of them."""
    alike: dict[tuple[date, ...], list[str]] = {}
    for name in build.models:
        wanted = tuple(unit.month for unit in build.units if unit.model == name and unit.month)
        alike.setdefault(wanted, []).append(name)
    for wanted, names in alike.items():
        _score(build, names, list(wanted))


def _score(build: Build, names: list[str], wanted: list[date]) -> None:
    from lifetime_pd.models.scoring import hazard_rows

    models = {name: stored.model for name in names if (stored := build.portfolio.models[name].stored)}
    inputs = (name for model in models.values() for name in model.inputs)
    query = (
        f"SELECT {sql.names(dict.fromkeys(('loan_id', 'month', *inputs)))} FROM spell_periods WHERE "
        f"{IN_MONTHS}"
    )
    size = sum(build.portfolio.source.months[month].rows for month in wanted)
    work = partial(hazard_rows, list(models.values()))
    jobs = (Job(None, work, rows) for rows in build.stream(query, size, months=wanted))
    fallbacks = {name: Counter[tuple[object, str, str]]() for name in models}
    with ExitStack() as stack:
        adders = [stack.enter_context(build.appending("hazards", name)) for name in models]
        for _, scored in build.workers.do(jobs):
            for add, totals, (hazards, counts) in zip(adders, fallbacks.values(), scored, strict=True):
                add(hazards)
                totals.update(counts)
    for name, totals in fallbacks.items():
        rows = [
            {"month": month, "issue": issue, "column_name": column, "rows": count}
            for (month, issue, column), count in totals.items()
        ]
        build.write_rows("data_quality", rows, name)


def development_data_unchanged(build: Build) -> Iterator[Finding]:
    models = build.portfolio.models.values()
    return (unchanged_since_fit(build, model.stored, model.inputs) for model in models if model.stored)


def scoring_fallbacks(build: Build) -> Iterator[Finding]:
    rows = "SELECT month, loans AS scored FROM panel_months"
    return (fallbacks_of(build, name, rows) for name, model in build.portfolio.models.items() if model.stored)


ASSETS = (
    Asset(
        "hazard_models",
        GROUP,
        "The tutorial's basic and advanced discrete-time hazard models and those of the config, fitted on "
        "training loans. They are frozen: only the refit job or a changed definition makes a new version.",
        deps=("spell_periods", "macro", "sample_split"),
        tables=MODEL_TABLES,
        build=build_models,
        code=("models", "orchestration/assets/fitted.py"),
        fits_models=True,
        units=lambda portfolio: {
            Unit(name): portfolio.model_causes(m) for name, m in portfolio.models.items()
        },
        follows_deps=False,
        checks=(
            Check("convergence", "Each model had enough defaults, and its fit converged.", convergence),
            Check(
                "inputs_contain_outcome",
                "No input is computed from the delinquency of the period whose default it explains.",
                inputs_contain_outcome,
            ),
            Check(
                "published_inputs", "basic and advanced have every input of the tutorial.", published_inputs
            ),
        ),
        has_figures=True,
        headline="SELECT model || ' ' || name, value FROM (UNPIVOT (SELECT model, model_version::DOUBLE AS "
        "version, aic, mcfadden_r2 FROM models WHERE model NOT IN ("
        "'forecast', 'forecast_exit')) ON version, aic, mcfadden_r2)",
    ),
    Asset(
        "hazards",
        GROUP,
        "Each stored model's hazard for each period of each spell, from that period's own inputs.",
        deps=("spell_periods", "macro", "hazard_models"),
        tables=("hazards", "data_quality"),
        build=build_hazards,
        code=(*SPELL_CODE, "models", "orchestration/assets/fitted.py"),
        units=hazard_units,
        follows_deps=False,
        monthly=True,
        checks=(
            Check(
                "development_data_unchanged",
                "The months that each model was fitted on have not been restated since.",
                development_data_unchanged,
            ),
            Check(
                "scoring_fallbacks",
                "No input is often blank, or at a level unseen in training.",
                scoring_fallbacks,
            ),
        ),
    ),
)
