"""What would make a group's total mislead, though each portfolio is sound."""

from collections.abc import Iterator, Mapping

from lifetime_pd.app.group.totals import latest_month
from lifetime_pd.app.published import Published
from lifetime_pd.assets.pack.concerns import AMBER, RED
from lifetime_pd.core import months
from lifetime_pd.files.summary import LEFT_OUT_BY_FILTER
from lifetime_pd.reporting.wording import listing
from lifetime_pd.warehouse.reader import Reader

_FILES = "SELECT DISTINCT sha256 FROM source_files WHERE run_id = ? AND role = 'panel' ORDER BY 1"
_LEFT_OUT = """
    SELECT coalesce(sum(regexp_replace(note, '\\D', '', 'g')::BIGINT), 0) FROM source_notes
    WHERE starts_with(note, ?)
"""
_IN_TWO = """
    SELECT count(*), min(loan_id) FROM (
        SELECT loan_id FROM loan_ecl WHERE month = ? AND list_contains(?, portfolio)
        GROUP BY loan_id HAVING count(*) > 1
    )
"""
_NO_CUSTOMER_IN_COMMON = """
    WITH held AS (SELECT DISTINCT portfolio, customer FROM loan_ecl WHERE month = ? AND customer NOT NULL)
    SELECT portfolio FROM (SELECT portfolio, count(*) OVER (PARTITION BY customer) AS holders FROM held)
    GROUP BY portfolio HAVING max(holders) = 1 AND (SELECT count(DISTINCT portfolio) FROM held) > 1 ORDER BY 1
"""
_SIGNED = """
    SELECT month, fsum(ecl - contagion) FROM ecl_by_portfolio SEMI JOIN closed_months USING (month)
    WHERE portfolio = ? GROUP BY month ORDER BY month DESC
"""
_JOINED_OR_LEFT = """
    SELECT month, fsum(amount) FROM allowance_reconciliation ANTI JOIN closed_months USING (month)
    WHERE line = 'portfolios' GROUP BY month HAVING abs(fsum(amount)) > 0.005 ORDER BY month
"""


def group_warnings(warehouse: Reader, members: Mapping[str, Published]) -> list[tuple[str, str]]:
    """Each with its level."""
    wrong = (*_of_shared_extracts(warehouse, members), *_of_signed_months(warehouse, members))
    doubtful = (*_to_judge(warehouse), *_posted_alone(warehouse, members))
    return [*((RED, one) for one in wrong), *((AMBER, one) for one in doubtful)]


def _to_judge(warehouse: Reader) -> Iterator[str]:
    if apart := warehouse.column(_NO_CUSTOMER_IN_COMMON, latest_month(warehouse)):
        yield (
            f"No customer of {listing(apart)} has an account in another portfolio, so no contagion crosses. "
            "Ids are compared as text: check that they are written alike."
        )
    for month, amount in warehouse.tuples(_JOINED_OR_LEFT):
        yield (
            f"In {months.label(month)}, portfolios that joined or left change the allowance by "
            f"{amount:+,.0f}. The journal has no entry for that, since it depends on how they came or went."
        )


def _posted_alone(warehouse: Reader, members: Mapping[str, Published]) -> Iterator[str]:
    """The group opens from nothing, so its first month takes in all that each portfolio booked up to then."""
    first, latest = warehouse.tuples("SELECT min(month), max(month) FROM ecl_by_portfolio")[0]
    earlier = [name for name, one in members.items() if one.booked_months[0] < first]
    if earlier and first == latest:
        yield (
            f"{months.label(first)} is the group's first month, so its journal, write-offs and "
            f"reconciliation take in the earlier months of {listing(earlier)} too. If those have been "
            "posted, post this month from each portfolio's own journal, with the group's own entries."
        )


def _of_signed_months(warehouse: Reader, members: Mapping[str, Published]) -> Iterator[str]:
    for name, member in members.items():
        now = dict(member.tuples("SELECT month, fsum(ecl) FROM loan_ecl WHERE ecl NOT NULL GROUP BY month"))
        changed = [
            (month, ecl)
            for month, ecl in warehouse.tuples(_SIGNED, name)
            if abs(now.get(month, 0) - ecl) > 0.5
        ]
        for month, ecl in changed[:1]:
            yield (
                f"The group closed {months.label(month)} with an ECL of {ecl:,.0f} for {name}, which now has "
                f"{now.get(month, 0):,.0f}. Reopen the group too."
            )


def _of_shared_extracts(warehouse: Reader, members: Mapping[str, Published]) -> Iterator[str]:
    by_files: dict[tuple[str, ...], list[str]] = {}
    for name, member in members.items():
        by_files.setdefault(tuple(member.column(_FILES, member.latest_run.run_id)), []).append(name)
    for names in (names for names in by_files.values() if len(names) > 1):
        others = sum(
            members[name].value("SELECT sum(loans + duplicates) FROM panel_months") for name in names[1:]
        )
        if (unclaimed := members[names[0]].value(_LEFT_OUT, LEFT_OUT_BY_FILTER) - others) > 0:
            yield (
                f"{listing(names)} read the same files, and {unclaimed:,} rows pass none of their filters, "
                "so those loans have no ECL. Check for a product that no panel.filter names."
            )
        twice, example = warehouse.tuples(_IN_TWO, latest_month(warehouse), names)[0]
        if twice:
            yield (
                f"{listing(names)} read the same files, and {twice:,} loans, such as {example}, are in two "
                "of them, so they count twice. Make their filters exclude each other."
            )
