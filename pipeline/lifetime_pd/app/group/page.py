"""The consolidated pack and the group's month-end report. Each is one page that needs no other file."""

from datetime import date
from functools import partial
from pathlib import Path

from lifetime_pd.app.group import totals
from lifetime_pd.app.group.config import Group
from lifetime_pd.assets.month_end.section import reconciliation
from lifetime_pd.assets.pack import summary_section as summary
from lifetime_pd.assets.pack.findings_section import warnings_table
from lifetime_pd.assets.pack.page import environment
from lifetime_pd.assets.pack.ranked_warnings import RankedWarning
from lifetime_pd.core.sql import Row
from lifetime_pd.reporting.tables import Table, code, label, number, table, text
from lifetime_pd.reporting.wording import change, count, money, month, percent, plural
from lifetime_pd.stats.ecl.names import GROUP_CAUSES
from lifetime_pd.warehouse.reader import Reader
from lifetime_pd.warehouse.sign_off_file import recorded
from lifetime_pd.warehouse.store import MONTH_END_REPORT, PACK

_PORTFOLIO = label("Portfolio", "portfolio")
_JOURNAL = """
    SELECT account, sum(debit)::DOUBLE AS debit, sum(credit)::DOUBLE AS credit FROM journal_entries
    WHERE month = ?
    GROUP BY account ORDER BY account
"""
_BY_STAGE = """
    SELECT month, stage, fsum(ecl) AS ecl FROM ecl_by_portfolio WHERE month <= ? GROUP BY ALL ORDER BY ALL
"""
_MONTHS = """
    SELECT month, sum(loans) AS loans, fsum(balance) AS balance, fsum(ecl) AS ecl, fsum(overlays) AS overlays
    FROM ecl_by_portfolio WHERE month <= ? GROUP BY month ORDER BY month DESC
"""


def page(title: str, kicker: str, footer: str, **content: object) -> str:
    template = Path(__file__).with_name("page.html.jinja").read_text(encoding="utf-8")
    usual: dict[str, object] = {"notice": None, "packs": [], "sign_offs": [], "summary": None}
    return (
        environment()
        .from_string(template)
        .render(usual | content, title=title, kicker=kicker, page_footer=footer)
    )


def render(group: Group, warehouse: Reader, run_id: str, signed: date | None = None) -> dict[str, str]:
    """Both pages by their file's name, for the latest month, or one that is being `signed`."""
    latest = signed or totals.latest_month(warehouse)
    *_, whole = rows = totals.totals(warehouse, latest)
    currency = group.settings.currency or warehouse.value("SELECT max(currency) FROM portfolios")
    headline = f"The ECL at {month(latest)} is {money(whole['ecl'])}, on {count(whole['loans'])} loans."
    if whole["overlays"]:
        headline += f" With overlays, the allowance is {money(whole['ecl'] + whole['overlays'])}."
    if whole["contagion_loans"]:
        headline += (
            f" Contagion between portfolios puts {count(whole['contagion_loans'])} loans in stage 2, which "
            f"adds {money(whole['contagion'])}."
        )
    headline += (
        f" Amounts are in {currency}." if currency else " The portfolios are taken to share one currency."
    )
    columns = [
        *(_PORTFOLIO, number("Loans", "loans", count), number("Balance", "balance", money)),
        *(number(f"ECL, stage {stage}", f"stage_{stage}", money) for stage in (1, 2, 3)),
        *(number("ECL", "ecl", money), number("Coverage", "coverage", partial(percent, places=2))),
        *[number("Overlays", "overlays", money)] * bool(whole["overlays"]),
    ]
    sections = {
        "ECL": [
            table(f"By portfolio at {month(latest)}", "ecl_by_portfolio", rows, columns, has_total=True),
            *_moves(warehouse, latest),
        ],
        "Disclosures": [
            reconciliation(
                warehouse, latest, "The allowance", "amount", has_overlays=bool(whole["overlays"])
            ),
            reconciliation(warehouse, latest, "The gross balance", "balance"),
            *_for_finance(warehouse, latest),
        ],
        "Warnings": [warnings_table(warnings := totals.warnings(warehouse), "portfolio")],
    }
    packs = warehouse.rows(
        "FROM portfolios JOIN verdict USING (portfolio) ORDER BY light != 'red', portfolio"
    )
    tests = "FROM verdict_tests WHERE portfolio = ? ORDER BY position"
    both = partial(
        page,
        group.settings.name,
        headline=headline,
        notice=None if signed else totals.waiting(warehouse),
        summary=_summary(warehouse, latest, whole, warnings),
        sign_offs=recorded(warehouse),
    )
    return {
        PACK: both(
            "Consolidated pack",
            f"Consolidated pack, run {run_id}",
            sections=sections,
            packs=[row | {"tests": warehouse.rows(tests, row["portfolio"])} for row in packs],
        ),
        MONTH_END_REPORT: both(
            "Month-end report of the group",
            f"Month-end report, run {run_id}",
            sections={name: [one for one in some if not one.is_series] for name, some in sections.items()},
            packs=[row | {"tests": []} for row in packs],
        ),
    }


def _summary(warehouse: Reader, latest: date, whole: Row, warnings: list[Row]) -> dict[str, object]:
    before = warehouse.value("SELECT max(month) FROM ecl_by_portfolio WHERE month < ?", latest)
    causes = warehouse.rows("FROM ecl_attribution WHERE month = ?", latest)
    overlays, ranked = whole["overlays"] or 0, []
    facts = [f"Modelled ECL {money(whole['ecl'])}, overlays {change(overlays)}"] * bool(overlays)
    facts += [
        f"Coverage {percent(whole['coverage'], 2)} of {money(whole['covered'])}",
        *[f"No ECL for {plural(whole['without_ecl'], 'loan')}"] * bool(whole["without_ecl"]),
        f"{count(whole['loans'])} loans",
    ]
    for row in warnings:
        told = (row["action"], f"{row['portfolio']}: {row['message']}", row["check_name"], None, "warnings")
        ranked.append(RankedWarning(row["level"], row["is_new"], row["subject"], *told))
    actions, left = summary.what_to_do(ranked)
    curves = summary.CURVES.format(curves="SELECT portfolio AS name, * FROM pd_term_structure")
    return {
        "month": latest,
        "booked": summary.amount_and_causes(whole["ecl"] + overlays, bool(overlays), before, causes)
        | {"facts": facts, "why_none": None},
        "charts": [
            *summary.term_structure(warehouse.tuples(curves, latest)),
            *summary.ecl_over_time(warehouse.rows(_BY_STAGE, latest), "ecl_by_portfolio"),
        ],
        "actions": actions,
        "left": left,
        "has_warnings": bool(warnings),
    }


def _moves(warehouse: Reader, latest: date) -> list[Table]:
    causes = warehouse.rows(
        "FROM ecl_attribution WHERE month = ? AND round(amount, 2) != 0 ORDER BY position", latest
    )
    whole = [{"cause": "", "amount": sum(row["amount"] for row in causes)}] * bool(causes)
    amounts = [
        number(name.capitalize().replace("Ecl", "ECL"), name, money)
        for name in ("loans", "balance", "ecl", "overlays")
    ]
    return [
        table(
            "Why the allowance moved",
            "ecl_attribution",
            [*causes, *whole],
            [
                text("Cause", "cause", lambda cause: GROUP_CAUSES.get(cause, "The whole change")),
                number("Amount", "amount", change),
            ],
        ),
        table(
            "Every month",
            "ecl_by_portfolio",
            warehouse.rows(_MONTHS, latest),
            [label("Month", "month", month), *amounts],
            series=True,
        ),
    ]


def _for_finance(warehouse: Reader, latest: date) -> list[Table]:
    overlays = [
        *(text("Overlay", "overlay"), _PORTFOLIO, code("Loans that it covers", "condition")),
        *(text("Owner", "owner"), text("Reason", "reason"), number("Amount", "amount", change)),
    ]
    journal = [text("Account", "account"), number("Debit", "debit", money), number("Credit", "credit", money)]
    return [
        table(
            "Overlays",
            "overlay_totals",
            warehouse.rows("FROM overlay_totals WHERE month = ? ORDER BY overlay, portfolio", latest),
            overlays,
        ),
        table(
            "The month's journal, by account", "journal_entries", warehouse.rows(_JOURNAL, latest), journal
        ),
    ]
