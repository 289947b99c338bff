"""The hazard models, which are frozen once fitted, and the hazards that they give."""

from collections import Counter
from collections.abc import Iterator

from lifetime_pd import months, sql
from lifetime_pd.errors import InputError, TooFewDefaultsError
from lifetime_pd.hashing import digest
from lifetime_pd.orchestration.asset import Asset, Check, Finding
from lifetime_pd.orchestration.assets.spells import SPELL_CODE
from lifetime_pd.orchestration.build import Build
from lifetime_pd.orchestration.portfolio import DeclaredModel, Portfolio
from lifetime_pd.warehouse import fetch
from lifetime_pd.warehouse.ledger import Causes, Unit, now
from lifetime_pd.warehouse.libraries import library_versions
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
    fitted = fit_batches(model.definition, rows, min_defaults=sample.min_defaults, spill=build.scratch)
    provenance = {
        "fitted_at": now().isoformat(timespec="seconds"),
        "run_id": build.run_id,
        "development_end": end.isoformat(),
        "data_hash": portfolio.development_hash(model.inputs, end),
        "definition_hash": model.definition_hash,
        "seed": sample.seed,
        "config": portfolio.config.model_dump(mode="json"),
        "libraries": library_versions(),
    }
    return portfolio.model_store.add(model.name, fitted.model_copy(update={"provenance": provenance}))


def build_models(build: Build) -> None:
    portfolio = build.portfolio
    for model in (portfolio.models[name] for name in build.models):
        summary = model.definition.model_dump(include={"formula", "link", "event_weight", "correct_weight"})
        try:
            model.stored = model.stored or _fit(build, model)
        except TooFewDefaultsError as error:
            if model.is_refit:
                raise InputError(f"{error} The stored version of '{model.name}' stays in use.") from None
            build.write_rows("models", [summary], model.name, note=str(error))
            continue
        fitted = model.stored.model
        summary |= fitted.model_dump(
            include={"rows", "loans", "defaults", "converged", "log_likelihood", "aic", "mcfadden_r2"}
        )
        build.write_rows("models", [summary], model.name, development_end=model.stored.development_end)
        build.write_rows("model_notes", [note.model_dump() for note in fitted.notes], model.name)
        build.write("coefficients", fitted.coefficient_table(), model.name)
    portfolio.model_store.save(build.db)


def convergence(build: Build) -> Iterator[Finding]:
    for name, model in build.portfolio.models.items():
        if not model.stored:
            note = fetch.value(build.db, "SELECT note FROM models WHERE model = ?", name)
            yield Finding(False, note, model=name)
            continue
        fitted = model.stored.model
        message = f"The model '{name}' " + (
            "converged." if fitted.converged else "did not converge. Simplify it."
        )
        for kind, what in (
            ("separated", "have no finite estimate"),
            ("collinear", "were dropped as collinear"),
        ):
            if terms := [note.term for note in fitted.notes if note.kind == kind]:
                message += f" Terms that {what}: {len(terms)}; see model_notes."
        yield Finding(fitted.converged, message, fitted.iterations, name)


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
    for name in build.models:
        stored = build.portfolio.models[name].stored
        assert stored
        wanted = [unit.month for unit in build.units if unit.model == name and unit.month]
        columns = sql.names(dict.fromkeys(("loan_id", "month", *stored.model.inputs)))
        query = f"SELECT {columns} FROM spell_periods WHERE {IN_MONTHS}"
        size = sum(build.portfolio.source.months[month].rows for month in wanted)
        fallbacks: Counter[tuple[object, str, str]] = Counter()
        for rows in build.stream(query, size, months=wanted):
            scores = stored.model.score(rows)
            build.write("hazards", rows[["loan_id", "month"]].assign(hazard=scores.hazard), name)
            for (issue, column), marked in scores.fallbacks.items():
                fallbacks.update(
                    {(month, issue, column): n for month, n in rows["month"][marked].value_counts().items()}
                )
        counts = [
            {"month": m, "issue": issue, "column_name": column, "rows": n}
            for (m, issue, column), n in fallbacks.items()
        ]
        build.write_rows("data_quality", counts, name)


def development_data_unchanged(build: Build) -> Iterator[Finding]:
    for name, model in build.portfolio.models.items():
        if not model.stored:
            continue
        end, version = model.stored.development_end, model.stored.version
        same = (
            build.portfolio.development_hash(model.inputs, end) == model.stored.model.provenance["data_hash"]
        )
        message = (
            f"The data up to {months.label(end)}, on which version {version} of '{name}' was fitted, "
            + (
                "are unchanged."
                if same
                else "have been restated. The model is unchanged; --refit fits it again."
            )
        )
        yield Finding(same, message, model=name)


ASSETS = (
    Asset(
        "hazard_models",
        GROUP,
        "The tutorial's basic and advanced discrete-time hazard models and those of the config, fitted on "
        "training loans. They are frozen: only the refit job or a changed definition makes a new version.",
        deps=("spell_periods", "macro", "sample_split"),
        tables=("coefficients", "models", "model_notes"),
        build=build_models,
        code=("models",),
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
        ),
        has_figures=True,
        headline="SELECT model || ' ' || name, value FROM (UNPIVOT (SELECT model, model_version::DOUBLE AS "
        "version, aic, mcfadden_r2 FROM models) ON version, aic, mcfadden_r2)",
    ),
    Asset(
        "hazards",
        GROUP,
        "Each stored model's hazard for each period of each spell, from that period's own inputs.",
        deps=("spell_periods", "macro", "hazard_models"),
        tables=("hazards", "data_quality"),
        build=build_hazards,
        code=(*SPELL_CODE, "models"),
        units=hazard_units,
        follows_deps=False,
        monthly=True,
        checks=(
            Check(
                "development_data_unchanged",
                "The months that each model was fitted on have not been restated since.",
                development_data_unchanged,
            ),
        ),
    ),
)
