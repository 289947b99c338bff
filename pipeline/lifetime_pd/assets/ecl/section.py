"""The latest month's stages and ECL, and how both moved."""

from collections.abc import Iterator, Mapping
from datetime import date
from functools import partial

from lifetime_pd.assets.ecl import booked_ecl
from lifetime_pd.assets.forecast import booked
from lifetime_pd.core.sql import Row
from lifetime_pd.files.scenario_sets import WEIGHTED
from lifetime_pd.reporting.tables import Table, number, side_by_side, table, text
from lifetime_pd.reporting.wording import MOVEMENT_NAMES, change, count, listing, money, month, percent, share
from lifetime_pd.warehouse.reader import Results

_STAGES = (1, 2, 3)
_RULE_NAMES = {
    "none": "no rule fired",
    "default": "in default",
    "days_past_due": "days past due",
    "flag": "flagged",
    "pd_increase": "increase in PD",
    "pd_increase_by_grade": "increase in PD for its grade",
    "pd_ceiling": "high PD",
}
_REASONS = "FROM latest_stage_reasons ORDER BY stage, loans DESC, stage_reason"
_BY_SCENARIO = """
    SELECT scenario, stage, fsum(ecl) AS ecl FROM loan_ecl_by_scenario WHERE month = $1 AND ecl NOT NULL
    GROUP BY scenario, ROLLUP (stage) ORDER BY scenario != $2, scenario
"""
_UNDRAWN = """
    SELECT stage, count(*) AS loans, fsum(undrawn) AS undrawn, fsum(ecl) AS ecl FROM undrawn_ecl
    WHERE month = ?
    GROUP BY stage ORDER BY stage
"""
# Weighted by the balance that is expected to default.
_REALISED = """
    SELECT *, CASE ending WHEN 'resolved' THEN (
        SELECT fsum(lgd * balance * pd_12m) / fsum(balance * pd_12m)
        FROM loan_ecl JOIN loan_pd USING (month, loan_id)
        WHERE month = ? AND scenario = 'weighted' AND lgd NOT NULL
    ) END AS in_use
    FROM realised_losses
"""
_BY_STAGE = """
    SELECT stage, fsum(ecl) FROM stage_totals WHERE month = ? GROUP BY ROLLUP (stage) HAVING count(ecl) > 0
"""
_MIGRATION = """
    SELECT from_stage, to_stage, sum(loans) AS loans FROM stage_migration WHERE month = ?
    GROUP BY ALL ORDER BY from_stage NULLS LAST
"""


def content(results: Results, latest: date) -> dict[str, object]:
    stages = booked_ecl.stages(results, latest)
    total, before = stages[-1], month(earlier := booked_ecl.month_before(results, latest))
    has_ecl = total["ecl"] is not None
    loans = number("Loans", "loans", count)
    amounts = [number("Balance", "balance", money)] * (total["balance"] is not None)
    amounts += [number("ECL", "ecl", money)] * has_ecl
    then = dict(results.tuples(_BY_STAGE, earlier)) if has_ecl else {}
    coverage = [number("Coverage", "coverage", partial(percent, places=2))] * has_ecl
    return {
        "why_no_ecl": None if has_ecl else booked_ecl.why_no_ecl(results),
        "stages": table(
            f"Stages at {month(latest)}",
            "loan_ecl",
            _beside(stages, then),
            [
                *(
                    text("Stage", "stage"),
                    loans,
                    number("Share of loans", "share", percent),
                    *amounts,
                    *coverage,
                ),
                *[number(f"ECL at {before}", "before", money), number("Change", "change", change)]
                * bool(then),
            ],
            has_total=has_ecl,
        ),
        "reasons": table(
            "Why loans are in their stage",
            "latest_stage_reasons",
            results.rows(_REASONS),
            [text("Stage", "stage"), text("Rules that fired", "stage_reason", _rules), loans, *amounts],
        ),
        "scenarios": _by_scenario(results, latest),
        "undrawn": table(
            "The part of the ECL that is on undrawn limits",
            "undrawn_ecl",
            results.rows(_UNDRAWN, latest),
            [text("Stage", "stage"), loans, number("Undrawn", "undrawn", money), number("ECL", "ecl", money)],
        ),
        "realised": table(
            "Realised losses, beside the LGD in use",
            "realised_losses",
            results.rows(_REALISED, latest),
            [
                text("Defaults", "ending", lambda ending: str(ending).replace("_", " ").capitalize()),
                number("Count", "defaults", count),
                number("Balance at default", "balance", money),
                number("Written off", "written_off", money),
                number("Recovered", "recovered", money),
                number("Realised LGD", "realised_lgd", percent),
                number("LGD in use", "in_use", percent),
            ],
        ),
        "months": table(
            "Every month booked",
            "stage_totals",
            side_by_side(booked_ecl.stages_by_month(results), "month", "stage", ["loans", "ecl"]),
            [
                text("Month", "month", month),
                *(number(f"Loans, stage {stage}", f"{stage} loans", count) for stage in _STAGES),
                *(number(f"ECL, stage {stage}", f"{stage} ecl", money) for stage in _STAGES if has_ecl),
            ],
            series=True,
        ),
        "movement": _movement(results, latest, before),
        "migration": _migration(results, latest, before),
    }


def _beside(stages: list[Row], before: Mapping[int | None, float]) -> Iterator[Row]:
    """With the ECL of the month before, even for a stage that has since emptied."""
    now = {row["stage"]: row for row in stages}
    for stage in (stage for stage in (*_STAGES, None) if stage in now or stage in before):
        row = now.get(stage, {"loans": 0, "ecl": 0})
        yield row | {
            "stage": stage or "All",
            "share": share(row["loans"], now[None]["loans"]),
            "before": before.get(stage, 0),
            "change": (row["ecl"] or 0) - before.get(stage, 0),
        }


def _rule(rule: str) -> str:
    """What follows a colon is the user's name for a flag, and stays as it is."""
    kind, _, name = rule.partition(":")
    return f"{kind} {name}" if name else _RULE_NAMES.get(rule, rule.replace("_", " "))


def _rules(reason: str) -> str:
    words = listing(map(_rule, reason.split(", ")))
    return words[:1].upper() + words[1:]


def _by_scenario(results: Results, latest: date) -> Table:
    weights = {row["scenario"]: row["weight"] for row in booked.scenarios(results, latest)}
    rows = side_by_side(
        results.rows(_BY_SCENARIO, latest, WEIGHTED) if weights else [], "scenario", "stage", ["ecl"]
    )
    for row in rows:
        row["weight"] = weights.get(row["scenario"])
        row["gap"] = row["None ecl"] - rows[0]["None ecl"] if row["scenario"] in weights else None
    return table(
        "ECL under each scenario, with loans in their booked stage",
        "loan_ecl_by_scenario",
        rows,
        [
            text("Scenario", "scenario"),
            number("Weight", "weight", percent),
            *(number(f"Stage {stage}", f"{stage} ecl", money) for stage in _STAGES),
            number("ECL", "None ecl", money),
            number("Against weighted", "gap", change),
        ],
        has_total=True,
    )


def _movement(results: Results, latest: date, before: str) -> Table:
    rows = booked_ecl.movement(results, latest)
    for row in rows:
        row["shown"] = (money if row["part"] in ("opening", "closing") else change)(row["amount"])
    return table(
        f"The movement in ECL since {before}",
        "ecl_movement",
        rows,
        [
            text("Part", "part", MOVEMENT_NAMES.__getitem__),
            number("Loans", "loans", count),
            number("Amount", "shown", str),
        ],
        has_total=True,
    )


def _migration(results: Results, latest: date, before: str) -> Table:
    nobody = {f"{stage} loans": 0 for stage in (*_STAGES, None)}
    return table(
        f"Loans by their stage at {before} and at {month(latest)}",
        "stage_migration",
        (
            nobody | row | {"from": f"Stage {row['from_stage']}" if row["from_stage"] else "New"}
            for row in side_by_side(results.rows(_MIGRATION, latest), "from_stage", "to_stage", ["loans"])
        ),
        [
            text("From", "from"),
            *(number(f"To stage {stage}", f"{stage} loans", count) for stage in _STAGES),
            number("Closed or gone", "None loans", count),
        ],
    )
