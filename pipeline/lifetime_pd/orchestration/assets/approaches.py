"""The two approaches of the tutorial's appendix, Bellini's and Breed's. They are not booked."""

from collections.abc import Iterator
from datetime import date

from lifetime_pd import months
from lifetime_pd.approaches.names import APPROACHES
from lifetime_pd.forecast.scenario_sets import ScenarioSet
from lifetime_pd.hashing import digest
from lifetime_pd.orchestration.asset import Asset, Check, Finding
from lifetime_pd.orchestration.assets import approach_inputs as inputs
from lifetime_pd.orchestration.assets.forecast_model import development_months
from lifetime_pd.orchestration.assets.loan_pd import BOOKING_CODE
from lifetime_pd.orchestration.build import Build
from lifetime_pd.orchestration.portfolio import Portfolio
from lifetime_pd.warehouse import fetch
from lifetime_pd.warehouse.ledger import Causes, Unit

GROUP = "comparisons"
APPROACH_CODE = (*BOOKING_CODE, "approaches", "orchestration/assets/approach_inputs.py")


def _development_end(portfolio: Portfolio) -> date:
    return development_months(portfolio)[-1]


def model_units(portfolio: Portfolio) -> dict[Unit, Causes]:
    with portfolio.problems.caught():
        inputs.bellini_settings(portfolio)
    return {Unit(): inputs.causes_until(portfolio, _development_end(portfolio))}


def build_approach_models(build: Build) -> None:
    from lifetime_pd.approaches import tables
    from lifetime_pd.approaches.fitting import fit_approaches

    portfolio, end = build.portfolio, _development_end(build.portfolio)
    evidence = inputs.evidence_until(build, end, inputs.training_defaults(build, end))
    fitted = fit_approaches(evidence, inputs.bellini_settings(portfolio)[0], portfolio.config.breed)
    build.write_rows("approach_models", [{"development_end": end, "file": fitted.model_dump_json()}])
    build.write_rows("approach_coefficients", list(tables.coefficients(fitted)))
    build.write("approach_default_rates", tables.default_rates(fitted, evidence))
    if fitted.lorenz_curve:
        build.write("lorenz_curve", tables.lorenz_bands(fitted.lorenz_curve))
    inputs.write_notes(build, [(approach, note, False) for approach, note in tables.notes(fitted)])


def _segments(portfolio: Portfolio) -> tuple[str, ...]:
    own = portfolio.config.breed.segments
    return tuple(dict.fromkeys(portfolio.config.forecast.segments if own is None else own))


def build_breed(build: Build) -> None:
    from lifetime_pd.approaches.defaults_table import breed_term_structure, counting_query, tabulate
    from lifetime_pd.forecast import loan_values

    portfolio, last = build.portfolio, build.portfolio.months[-1]
    settings, period = portfolio.config.breed, portfolio.period_months
    counts = None
    for column in _segments(portfolio):
        counts = build.read(counting_query(column), end=last)
        named = counts[["segment"]].set_axis([column], axis="columns")
        codes, names = loan_values.segments(named, column, "breed.segments")
        for code, name in enumerate(names):
            table, key = (
                tabulate(counts[codes == code], last, period),
                {"segment_by": column, "segment": name},
            )
            build.write("breed_segment_defaults", table.assign(**key))
            curve = breed_term_structure(table, settings.reference_months)
            build.write("breed_segment_term_structure", curve.assign(**key))
    table = tabulate(build.read(counting_query(), end=last) if counts is None else counts, last, period)
    build.write("breed_defaults", table)
    build.write("breed_term_structure", breed_term_structure(table, settings.reference_months))


def _scenarios(portfolio: Portfolio) -> ScenarioSet:
    return portfolio.forecast.sets.get(portfolio.months[-1], ScenarioSet())


def pd_units(portfolio: Portfolio) -> dict[Unit, Causes]:
    forecast, settings = portfolio.forecast, portfolio.config.forecast
    causes = {
        "the scenarios": _scenarios(portfolio).hash,
        "macro values": forecast.economy(portfolio.macro.series).hash_known_in(portfolio.months[-1]),
        "approach_models": digest(model_units(portfolio)[Unit()]),
        "spell_periods": digest(portfolio.spell_causes[portfolio.months[-1]]),
        # Its figure has the forecast's curve too.
        "the model version": forecast.version if forecast.model else "",
        "settings": digest(
            settings.model_dump(include={"behavioural_life_months", "reversion_months"}),
            portfolio.config.breed.reference_months,
        ),
    }
    return {Unit(): causes}


def build_approach_pds(build: Build) -> None:
    from lifetime_pd.approaches.fitting import FittedApproaches
    from lifetime_pd.approaches.month_end import approach_pds
    from lifetime_pd.approaches.projection import Empirical, Rivals
    from lifetime_pd.forecast.curves import remaining_life
    from lifetime_pd.orchestration.assets.loan_rows import read_loans

    portfolio, config, month = build.portfolio, build.portfolio.config, build.portfolio.months[-1]
    fitted = FittedApproaches.model_validate_json(fetch.value(build.db, "SELECT file FROM approach_models"))
    columns = portfolio.forecast.loan_columns(fitted.inputs)
    rows = read_loans(build, columns, "month = $month AND NOT in_default AND NOT closed", month=month)
    if not len(rows):
        return
    inputs.check_existing_pds(build, rows)
    life, _ = remaining_life(rows, portfolio.period_months, config.forecast.behavioural_life_months)
    empirical = Empirical(build.read("FROM breed_term_structure"), month, config.breed.reference_months)
    rivals = Rivals(
        fitted, empirical, portfolio.forecast.economy(fitted.inputs), month, rows, int(life.max())
    )
    for approach in rivals.approaches:
        found = approach_pds(rivals, approach, _scenarios(portfolio), life)
        build.write("approach_loan_pd", found.loans, month=month, approach=approach)
        build.write("approach_term_structures", found.curves, month=month, approach=approach)
        if clipped := found.loans["is_clipped"].sum():
            what = "Its scalars take the lifetime" if approach == "breed" else "The shift takes the 12-month"
            loans = f"{clipped:,} of the {len(rows):,} loans of {months.label(month)}"
            note = f"{what} PD outside [0, 1] for {loans}, and it is held at the bound."
            rivals.notes[approach, note] = approach != "breed"
    inputs.write_notes(build, [(*key, is_warning) for key, is_warning in rivals.notes.items()])


def bellini_shift(build: Build) -> Iterator[Finding]:
    query = "SELECT approach, note FROM approach_notes WHERE asset = ? AND is_warning ORDER BY position"
    found = build.db.execute(query, [build.asset]).fetchall()
    for approach, note in found:
        yield Finding(False, f"{APPROACHES[approach]}, which is not booked: {note}")
    if not found:
        yield Finding(True, "No PD leaves [0, 1] under Bellini's shift.")


ASSETS = (
    Asset(
        "approach_models",
        GROUP,
        "What Bellini's and Breed's approaches estimate from the training loans: 12-month logits, the macro "
        "regression, the Lorenz curve, and the principal component regression of the credit risk index.",
        deps=("spell_periods", "macro", "sample_split"),
        tables=(
            *("approach_default_rates", "approach_models", "approach_coefficients"),
            *("lorenz_curve", "approach_notes"),
        ),
        build=build_approach_models,
        code=APPROACH_CODE,
        units=model_units,
        follows_deps=False,
        has_figures=True,
    ),
    Asset(
        "breed_term_structure",
        GROUP,
        "Breed's defaults table, and the empirical term-structure over the latest reference period, overall "
        "and by segment.",
        deps=("spell_periods",),
        tables=(
            "breed_term_structure",
            "breed_defaults",
            "breed_segment_term_structure",
            "breed_segment_defaults",
        ),
        build=build_breed,
        code=("approaches", "forecast/loan_values.py"),
        units=lambda portfolio: {
            Unit(): {"settings": digest(portfolio.config.breed.reference_months, _segments(portfolio))}
        },
        has_figures=True,
        headline="SELECT '12-month PD', sum(pd) FROM breed_term_structure WHERE horizon <= 12",
    ),
    Asset(
        "approach_pds",
        GROUP,
        "The term-structures and lifetime PDs that Bellini's and Breed's approaches give the latest month's "
        "performing loans, under each scenario. They are not booked.",
        deps=("approach_models", "breed_term_structure", "spell_periods", "scenarios", "loan_pd"),
        tables=("approach_term_structures", "approach_loan_pd", "approach_notes"),
        build=build_approach_pds,
        code=APPROACH_CODE,
        units=pd_units,
        follows_deps=False,
        checks=(
            Check(
                "bellini_shift",
                "Bellini's shift keeps every PD within [0, 1], and no approach meets an economy far from "
                "its data.",
                bellini_shift,
            ),
        ),
        has_figures=True,
        headline="SELECT '12-month PD, ' || approach, avg(pd_12m) FROM approach_loan_pd GROUP BY approach",
    ),
)
