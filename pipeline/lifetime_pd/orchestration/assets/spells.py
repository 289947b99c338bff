"""Performing spells, their inputs, and the split of loans into training and validation."""

from collections.abc import Iterator
from functools import partial

from lifetime_pd import sql
from lifetime_pd.compute.workers import Job
from lifetime_pd.hashing import digest
from lifetime_pd.orchestration.asset import Asset, Check, Finding
from lifetime_pd.orchestration.build import Build
from lifetime_pd.spells.queries import portfolio_inputs_query, spells_query, vanished_query
from lifetime_pd.warehouse import layout
from lifetime_pd.warehouse.ledger import Unit

GROUP = "2_spells"
MOST_ODD = 0.05
SPELL_CODE = (
    *("panel", "spells", "months.py", "orchestration/assets/data.py", "orchestration/assets/spells.py"),
    *("warehouse/panel_table.py", "warehouse/period_table.py", "warehouse/views.py", "warehouse/views.sql"),
    "warehouse/batches.py",
)


def build_spell_periods(build: Build) -> None:
    import pandas as pd

    from lifetime_pd.spells.periods import periods_of_months
    from lifetime_pd.spells.units import UnitEvidence
    from lifetime_pd.warehouse.batches import whole_loans
    from lifetime_pd.warehouse.period_table import prepare

    portfolio, months = build.portfolio, build.months
    query = prepare(build.db, portfolio.derived, portfolio.macro.series, portfolio.rules.revolving)
    if not months:
        return
    size = sum(portfolio.source.months[month].rows for month in portfolio.months if month <= months[-1])
    counts, units = [], UnitEvidence(portfolio.rules)
    work = partial(periods_of_months, portfolio.rules, months)
    jobs = (Job(None, work, rows) for rows in whole_loans(build.stream(query, size, months=months)))
    with build.appending("loan_periods") as add:
        for _, (periods, oddities, evidence) in build.workers.do(jobs):
            add(periods)
            counts.append(oddities)
            units.merge(evidence)
    units.refuse_faults()
    totals = pd.concat(counts).groupby(["month", "issue"], as_index=False).agg(rows=("count", "sum"))
    build.write("data_quality", totals)
    vanished, parameters = vanished_query(portfolio.months, months, portfolio.rules)
    build.write_query("data_quality", vanished, **parameters)
    columns = layout.column_types(build.db, "loan_periods")
    build.write_query("portfolio_inputs", portfolio_inputs_query(columns), months=months)


def histories_sound(build: Build) -> Iterator[Finding]:
    found = build.db.execute(sql.read("spells/common_oddities.sql"), {"most": MOST_ODD}).fetchall()
    for description, rule, count, share, of in found:
        yield Finding(
            False,
            f"{description}: {count:,}, or {share:.0%} of {of}. {rule} So many suggest that a column does "
            "not mean what it is mapped to.",
            share,
        )
    if not found:
        yield Finding(True, f"No sign of a misread column shows in over {MOST_ODD:.0%} of the panel.", 0)


def build_spells(build: Build) -> None:
    build.write_query("spells", spells_query(build.portfolio.source.kinds))


def build_split(build: Build) -> None:
    sample = build.portfolio.config.sample
    query = sql.read("spells/split.sql")
    build.write_query("loan_samples", query, seed=str(sample.seed), train_fraction=sample.train_fraction)


ASSETS = (
    Asset(
        "spell_periods",
        GROUP,
        "One row for each period of a performing spell: its clock, whether it ends in default, and every "
        "input. A month holds only what was known in that month.",
        deps=("panel",),
        tables=("loan_periods", "portfolio_inputs", "data_quality"),
        shown_as="spell_periods",
        counted_as="loan_periods WHERE spell_period NOT NULL",
        build=build_spell_periods,
        code=SPELL_CODE,
        units=lambda portfolio: {
            Unit(month=month): causes for month, causes in portfolio.spell_causes.items()
        },
        follows_deps=False,
        monthly=True,
        needs_earlier_months=True,
        checks=(
            Check(
                "histories_sound",
                "Few rows contradict their loan's history or have no status.",
                histories_sound,
            ),
        ),
    ),
    Asset(
        "spells",
        GROUP,
        "One row for each performing spell: when it enters and stops, and whether it ends in default, "
        "settlement, write-off or censoring.",
        deps=("spell_periods",),
        tables=("spells",),
        build=build_spells,
        code=("spells",),
        headline="SELECT 'Share ' || resolution, count(*) / sum(count(*)) OVER () FROM spells GROUP BY "
        "resolution",
    ),
    Asset(
        "sample_split",
        "4_sampling",
        "Each loan's side of the split into training and validation, by a stable hash of the seed and its "
        "id.",
        deps=("spell_periods",),
        tables=("loan_samples",),
        build=build_split,
        code=("spells",),
        units=lambda portfolio: {
            Unit(): {"settings": digest(portfolio.config.sample.seed, portfolio.config.sample.train_fraction)}
        },
        headline="SELECT 'Loans in ' || sample, count(*) FROM loan_samples GROUP BY sample",
    ),
)
