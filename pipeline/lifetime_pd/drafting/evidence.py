"""What the rows show once they can be read: the period, the units, and columns that no model should see."""

import glob
import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from lifetime_pd import months, sql
from lifetime_pd.drafting.columns import COLUMNS, ORIGINATION, PANEL
from lifetime_pd.drafting.draft import Draft
from lifetime_pd.drafting.synonyms import is_personal, names_an_outcome
from lifetime_pd.panel.columns import STANDARD_COLUMNS, plain
from lifetime_pd.panel.source import PanelSource

_MOST_ROWS = 1_000_000
_FEWEST_DEFAULTS = 10
_DEFAULT_WHEN = {
    "default_event": "default_event = 1",
    "default_flag": "default_flag = 1",
    "months_in_arrears": "months_in_arrears >= 3",
    "days_past_due": "days_past_due >= 90",
}


class Evidence:
    """Looks at a sample of whole loans."""

    def __init__(self, draft: Draft, source: PanelSource) -> None:
        self._draft, self._source, self._kinds = draft, source, source.kinds
        self._own = [name for name in source.kinds if name not in STANDARD_COLUMNS]
        self._ignored: dict[str, str] = {}

    def add_to_draft(self) -> None:
        if not self._source.config.panel.layout:
            self._look()
        if "lgd" not in self._kinds or "lgd" in self._ignored:
            self._draft.offer(
                ("ecl",), "lgd", 0.25, "For an ECL, take the # off and give your loss given default."
            )

    def _look(self) -> None:
        with sql.connect() as self._db:
            self._load()
            self._period()
            self._event_or_status()
            self._rates()
            self._zero_balances()
            self._ages()
            self._unwanted()
            self._macro()

    def _load(self) -> None:
        source = self._source
        in_default = " OR ".join(test for name, test in _DEFAULT_WHEN.items() if name in self._kinds)
        self._db.execute(
            sql.read("drafting/sample.sql").format(in_default=in_default),
            {
                "paths": [glob.escape(str(file.staged)) for file in source.stage(source.months)],
                "one_in": math.ceil(sum(month.rows for month in source.months.values()) / _MOST_ROWS),
            },
        )

    def _row(self, query: str) -> tuple[Any, ...]:
        return self._db.execute(query).fetchall()[0]

    def _header(self, name: str) -> str:
        entry = self._draft.sections.get(COLUMNS, {}).get(name)
        spelt = {
            plain(header): header.strip() for file in self._source.files for header in file.summary.headers
        }
        return str(entry.value) if entry else spelt.get(name, name)

    @property
    def _step(self) -> int:
        step = math.gcd(*(months.index(b) - months.index(a) for a, b in pairwise(self._source.months)))
        return step if step in (3, 12) else 1

    def _period(self) -> None:
        asked = self._draft.sections[PANEL].get("period_months")
        if asked is None:
            span = months.describe(list(self._source.months), self._step)
            self._draft.set(PANEL, "period_months", self._step, f"The reporting dates read as {span}.")
        elif asked.needs_edit and {"origination_month", "maturity_month"} <= self._kinds.keys():
            (term,) = self._row(
                "SELECT mode(date_diff('month', origination_month, maturity_month)) FROM sample"
            )
            if term:
                asked.comment += (
                    f" Most loans run for {term} periods: {term / 12:.0f} years of months, or {term / 4:.0f} "
                    "of quarters."
                )

    def _event_or_status(self) -> None:
        if "default_flag" not in self._kinds or "default_flag" not in self._draft.sections.get(COLUMNS, {}):
            return
        flagged, repeated, followed = self._row(
            "SELECT count(*), count(*) FILTER (rows > 1), count(*) FILTER (last_flag < last_month) FROM ("
            'SELECT count(DISTINCT month) AS rows, max(month) AS last_flag, max("last month") AS last_month '
            "FROM sample WHERE default_flag = 1 GROUP BY loan_id)"
        )
        if flagged and not repeated and followed <= 0.05 * flagged:
            header = self._header("default_flag")
            self._draft.drop(COLUMNS, "default_flag")
            self._draft.set(
                COLUMNS,
                "default_event",
                header,
                "A loan has it once, as its rows end, so it is an event and not a status.",
            )

    def _rates(self) -> None:
        if "interest_rate" not in self._kinds:
            return
        (high,) = self._row("SELECT quantile_cont(interest_rate, 0.9) FROM sample WHERE interest_rate > 0")
        if high and 0.6 < high <= 1:
            question = (
                f'A rate of {high:g} could mean {high:g}% ("percent") or {100 * high:g}% ("fraction"). Say '
                "which."
            )
            self._draft.ask(PANEL, "rate_unit", "percent", question)
        elif high:
            unit = "percent" if high > 1 else "fraction"
            self._draft.offer(
                PANEL,
                "rate_unit",
                unit,
                f"Nine rates in ten read as {high:.3g} or less, which settles their unit.",
            )

    def _zero_balances(self) -> None:
        if "balance" not in self._kinds:
            return
        (returning,) = self._row(
            "SELECT count(DISTINCT loan_id) FROM (FROM sample QUALIFY balance <= 0 "
            "AND max(month) FILTER (balance > 0) OVER (PARTITION BY loan_id) > month "
            "AND min(month) FILTER (balance > 0) OVER (PARTITION BY loan_id) < month)"
        )
        if returning:
            self._draft.set(
                PANEL,
                "zero_balance",
                "open",
                "Some balances come back from zero, so a zero balance closes no loan.",
            )

    def _ages(self) -> None:
        if "loan_age" not in self._kinds:
            return
        rise, lowest = self._row(
            "SELECT mode(rise), min(loan_age) FROM (SELECT loan_age, loan_age - lag(loan_age) OVER "
            "(PARTITION BY loan_id ORDER BY month) AS rise FROM sample)"
        )
        if rise == self._step > 1:
            self._draft.set(
                PANEL, "age_unit", "months", f"Ages rise by {self._step} from one period to the next."
            )
        elif rise == 0 and "loan_age" in self._draft.sections.get(COLUMNS, {}):
            header = self._header("loan_age")
            self._draft.drop(COLUMNS, "loan_age")
            if "origination_month" not in self._kinds:
                self._draft.ask(
                    COLUMNS,
                    "loan_age",
                    "YourColumn",
                    f"{header} does not rise with the periods. Name the loan's age, or else give "
                    "origination_month.",
                )
        elif lowest == 0:
            comment = "A loan's first period has the age 1 here. Take the # off if yours count from 0."
            self._draft.offer(("panel", "derive"), "loan_age", "loan_age + 1", comment)

    def _unwanted(self) -> None:
        reasons: dict[str, list[str]] = {}
        for name, reason in self._reasons_to_ignore():
            if name not in self._ignored:
                self._ignored[name] = reason
                reasons.setdefault(reason, []).append(self._header(name))
        headers = {plain(header) for file in self._source.files for header in file.summary.headers}
        comment = " ".join(f"{', '.join(names)}: {reason}." for reason, names in reasons.items())
        for section, is_here in ((PANEL, True), (ORIGINATION, False)):
            names = [
                self._header(name)
                for name in self._ignored
                if (plain(self._header(name)) in headers) == is_here
            ]
            if names and section in self._draft.sections:
                self._draft.set(section, "ignore", names, f"Not read. {comment}")
                comment = ""
        for name in self._ignored:
            self._draft.drop(COLUMNS, name)

    def _reasons_to_ignore(self) -> Iterator[tuple[str, str]]:
        outcome = "these seem to tell how a loan ends, so no model may see them"
        (defaulters,) = self._row('SELECT count(DISTINCT loan_id) FROM sample WHERE "loan defaults"')
        for name in [*self._own, *(["lgd"] if "lgd" in self._kinds else [])]:
            if name != "lgd" and self._kinds[name] == "text" and is_personal(name):
                yield name, "personal data"
            elif name != "lgd" and names_an_outcome(name):
                yield name, outcome
            elif defaulters >= _FEWEST_DEFAULTS:
                leaks, is_entry = self._row(sql.read("drafting/outcome.sql").format(column=sql.name(name)))
                if leaks:
                    yield name, outcome
                elif is_entry:
                    yield name, "this only says when the files first show a loan"

    def _macro(self) -> None:
        numbers = [name for name in self._own if self._kinds[name] == "number" and name not in self._ignored]
        series = []
        for name in numbers:
            column = sql.name(name)
            (is_series,) = self._row(
                "SELECT bool_and(low = high) AND count(DISTINCT low) > 2 AND median(loans) >= 5 AND "
                f"abs(corr(low, epoch(month))) < 0.99999 FROM (SELECT month, min({column}) AS low, "
                f"max({column}) AS high, count(*) AS loans FROM sample GROUP BY month)"
            )
            series += [name] * bool(is_series)
        if series:
            self._draft.set(
                ("macro",),
                "panel_columns",
                series,
                "These have one value in each period, so they describe the economy.",
            )
