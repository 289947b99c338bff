"""The choice of a model: its inputs, event weight and form. These studies see training loans alone."""

from collections.abc import Callable, Iterable, Mapping
from functools import wraps
from typing import TYPE_CHECKING, Any

from lifetime_pd.assets.development import inputs
from lifetime_pd.assets.development.inputs import TrainingRows
from lifetime_pd.assets.economy.inputs import formula_inputs
from lifetime_pd.assets.economy.sources import macro_series
from lifetime_pd.assets.forecast.declared import SEGMENTS
from lifetime_pd.assets.hazard_models.assets import hazard_models
from lifetime_pd.assets.hazard_models.declared import declared_models, development_end
from lifetime_pd.assets.panel.source import panel_months
from lifetime_pd.core import months
from lifetime_pd.core.errors import InputError
from lifetime_pd.engine.asset import Asset, Reading, Setting, Source, asset
from lifetime_pd.engine.build import Build
from lifetime_pd.engine.portfolio import Portfolio
from lifetime_pd.engine.reads import all_months, only
from lifetime_pd.stats.bins import BINNED_FROM
from lifetime_pd.stats.development.names import SELECTED
from lifetime_pd.warehouse.ledger import Unit

if TYPE_CHECKING:
    from lifetime_pd.stats.development.selection import Selection
    from lifetime_pd.stats.development.trials import Trials


_SELECTION_KEYS = tuple(
    f"develop.{key}"
    for key in ("themes", "keep_default_themes", "significance", "max_correlation", "max_inputs")
)


def _write_notes(build: Build, notes: Iterable[str]) -> None:
    build.write_rows(
        "development_notes", [{"position": at, "note": note} for at, note in enumerate(notes, 1)]
    )


def study(
    *tables: str,
    settings: tuple[str | Setting, ...],
    reads: Mapping[Asset | Source, Reading] | None = None,
    **declared: Any,
) -> Callable[[Callable[[Build, TrainingRows], list[str]]], Asset]:
    """An asset from a function that returns its notes. It is not called on too few defaults."""

    def declare(run: Callable[[Build, TrainingRows], list[str]]) -> Asset:
        @wraps(run)
        def build_study(build: Build) -> None:
            training = TrainingRows(build)
            why_not = training.why_too_few()
            try:
                _write_notes(build, [why_not] if why_not else run(build, training))
            except InputError as error:
                # The statistics do not know which file a term came from.
                if not str(error).startswith(("develop.", "Model ")):
                    raise
                message = str(error).replace("Model 'selected':", "develop.inputs:")
                raise InputError(f"{build.portfolio.config.path.name}: {message}") from None

        build_study.__doc__ = f"{run.__doc__} It sees training loans alone, up to the end of development."
        return asset(
            reads={**inputs.READS, **(reads or {})},
            settings=(*inputs.SETTINGS, *settings),
            tables=(*tables, "development_samples", "development_notes"),
            on_demand=True,
            **declared,
        )(build_study)

    return declare


def _select(build: Build, training: TrainingRows) -> tuple["Selection", "Trials", list[str]]:
    from lifetime_pd.stats.development.selection import select_inputs
    from lifetime_pd.stats.development.themes import BEHAVIOUR, PORTFOLIO, default_themes

    portfolio, settings = build.portfolio, build.portfolio.config.develop
    own = {
        name: inputs.checked_terms(portfolio, f"themes.{name}", terms)
        for name, terms in settings.themes.items()
    }
    columns = inputs.columns_of(term for terms in own.values() for term in terms)
    if own and not settings.keep_default_themes:
        trials = training.trials(columns)
        return select_inputs(trials, own, settings, build.advance), trials, []
    of_loans, lags = inputs.loan_columns(portfolio), inputs.macro_lags(portfolio)
    columns += [*filter(formula_inputs(portfolio).is_available, (*BEHAVIOUR, *PORTFOLIO)), *of_loans]
    trials = training.trials([*columns, *(name for names in lags.values() for name in names)])
    themes, notes = default_themes(trials.rows, of_loans, lags)
    return select_inputs(trials, themes | own, settings, build.advance), trials, notes


@study(
    *("selection_candidates", "selection_correlations", "selection_steps"),
    *("selection_single_factors", "selected_formula"),
    settings=(
        *_SELECTION_KEYS,
        Setting("the order of the themes", (), lambda portfolio, _: list(portfolio.config.develop.themes)),
    ),
    headline="SELECT 'Selected inputs', len(inputs) FROM selected_formula",
    version=1,
    figures=1,
)
def variable_selection(build: Build, training: TrainingRows) -> list[str]:
    """The tutorial's thematic selection, for a model that is not booked: the best candidate of each theme,
    combined stepwise into a formula for the config."""
    selection, trials, notes = _select(build, training)
    training.record(trials)
    build.write("selection_candidates", selection.candidates)
    build.write("selection_correlations", selection.correlations)
    build.write("selection_steps", selection.steps)
    build.write("selection_single_factors", selection.single_factors)
    build.db.execute(
        "INSERT INTO selected_formula VALUES (?, ?, ?, ?, ?)",
        [selection.formula, list(selection.inputs), list(selection.time_bins), selection.toml, build.run_id],
    )
    macro = macro_series(build.portfolio)
    if macro.series and not any(map(macro.split, inputs.columns_of(selection.inputs))):
        notes.append(
            "No macro input was selected, so this formula answers to the economy only through its other "
            "inputs."
        )
    return notes + ["No candidate adds to the baseline."] * (not selection.inputs)


def _studied_inputs(build: Build, training: TrainingRows) -> list[str]:
    """The config's, or else the selected ones. If those are out of date they are selected again, unstored."""
    portfolio = build.portfolio
    if (named := portfolio.config.develop.inputs) is not None:
        return inputs.checked_terms(portfolio, "inputs", named)
    if portfolio.hashes.is_stored(variable_selection, Unit()):
        return list(build.value("SELECT inputs FROM selected_formula"))
    return list(_select(build, training)[0].inputs)


_SELECTED = Reading(
    "Its formula, unless develop.inputs gives one",
    lambda portfolio, other, unit: (
        all_months.hashes(portfolio, other, unit) if portfolio.config.develop.inputs is None else {}
    ),
)


def _definitions(portfolio: Portfolio, _: Unit) -> dict[str, object]:
    unweighted = {"event_weight", "correct_weight"}
    return {
        "the models": [
            one.definition.model_dump(exclude=unweighted) for one in declared_models(portfolio).values()
        ]
    }


@study(
    "event_weights",
    "event_weight_rates",
    reads={variable_selection: _SELECTED, hazard_models: only("Their formulas", _definitions)},
    settings=("develop.inputs", "develop.event_weights", "develop.rate_loans"),
    headline="SELECT 'Best weight, ' || model_name, event_weight FROM event_weights WHERE is_best",
    version=1,
    figures=1,
)
def event_weight(build: Build, training: TrainingRows) -> list[str]:
    """The weight of a default row that gives each model the least error in the 12-month default rate."""
    from lifetime_pd.stats.development.event_weight import PATH_COLUMNS, weight_curves

    portfolio, terms = build.portfolio, _studied_inputs(build, training)
    declared = {name: model.definition for name, model in declared_models(portfolio).items()}
    columns = [*inputs.columns_of(terms), *(name for model in declared.values() for name in model.inputs)]
    trials = training.trials(columns)
    last = max(month for month in panel_months(portfolio) if month <= development_end(portfolio))
    excluded = [months.index(month) for month in inputs.excluded_months(portfolio)]
    curves = weight_curves(
        trials,
        {SELECTED: trials.define([trials.baseline, *terms]), **declared},
        portfolio.config.develop.event_weights,
        training.histories([*PATH_COLUMNS, *columns]),
        months.index(last),
        build.advance,
        excluded,
    )
    if curves.errors.empty:
        clear = ", none of them excluded," * bool(excluded)
        return [f"There is no result: no month has 12 more after it{clear} by the end of development."]
    training.record(trials)
    build.write("event_weights", curves.errors)
    build.write("event_weight_rates", curves.rates)
    best, grid = curves.errors[curves.errors["is_best"]], portfolio.config.develop.event_weights
    return [
        f"The best weight for {name} is at an end of the grid. Widen develop.event_weights to look further."
        for name in best["model_name"][best["event_weight"].isin([min(grid), max(grid)])]
    ]


def _segments(portfolio: Portfolio) -> tuple[str, ...] | None:
    config = portfolio.config
    return config.forecast.segments or None if config.develop.segments is None else config.develop.segments


@study(
    "model_forms",
    "segment_fits",
    reads={variable_selection: _SELECTED},
    settings=("develop.inputs", "develop.segments", SEGMENTS),
    headline="SELECT 'AIC, ' || form, aic FROM model_forms WHERE question = 'link'",
    version=1,
    figures=1,
)
def model_forms(build: Build, training: TrainingRows) -> list[str]:
    """Links and baselines side by side, and baselines by spell and models by segment against pooled ones."""
    from lifetime_pd.stats.development.forms import compare_forms, usual_segments

    portfolio, named = build.portfolio, _segments(build.portfolio)
    inputs.require_columns(portfolio, "segments", portfolio.config.develop.segments or ())
    if binned := BINNED_FROM.keys() & set(named or ()):
        raise InputError(f"develop.segments: '{min(binned)}' is no column. Use {BINNED_FROM[min(binned)]}.")
    terms, fewest = _studied_inputs(build, training), portfolio.config.sample.min_defaults
    columns = list(inputs.loan_columns(portfolio) if named is None else dict.fromkeys(named))
    trials = training.trials([*inputs.columns_of(terms), *columns])
    segments = usual_segments(trials, columns, fewest) if named is None else columns
    found = compare_forms(trials, terms, segments, fewest, build.advance)
    training.record(trials)
    build.write("model_forms", found.forms)
    build.write("segment_fits", found.segments)
    return found.notes
