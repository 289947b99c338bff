"""What the rows show once they can be read: the period, the units, and columns that no model should see."""

import glob
import math
import re
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from lifetime_pd.app.drafting.draft import COLUMNS, DERIVE, ORIGINATION, PANEL, Draft
from lifetime_pd.app.drafting.synonyms import is_personal, names_an_outcome, unit_of
from lifetime_pd.core import months, sql
from lifetime_pd.files.columns import STANDARD_COLUMNS, STATUS_COLUMNS, plain
from lifetime_pd.files.macro_periods import day_of
from lifetime_pd.files.source import PanelSource
from lifetime_pd.stats.forecast.names import own_columns

_MOST_ROWS = 1_000_000
_FEWEST_DEFAULTS = 10
_MOST_RETURNING = 0.1
_PRODUCT = re.compile(
    r"(prod(uct)?|portfolio)_?(type|code|name|line|group|class|cd)?|(loan|facility|account)_?(type|product)"
)
_MOST_PRODUCTS = 12
# Digits alone are likelier to be an amount than a date, unless they are such as 20190430.
_AMOUNT = re.compile(r"(?!(19|20)\d{6}$)-?[\d.]+")
_PARTS_OF_THE_DATE = (
    "year(month)",
    "quarter(month)",
    "month(month)",
    "day(last_day(month))",
    "100 * year(month) + month(month)",
)
_WANTED = {
    "loan_age": (["origination_month"], "or origination_month, a loan's age counts from its first row"),
    "term": (["maturity_month"], "or maturity_month, every loan takes the behavioural life"),
    "balance": ([], "there is no ECL"),
    "interest_rate": ([], "or ecl.discount_rate, the ECL is not discounted"),
}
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
        self._dropped: set[str] = set()
        self._dates: list[str] = []
        """Columns that hold a date or a part of the reporting date, and so describe no loan."""
        self._misleading: dict[str, str] = {}
        """Our columns that were matched to a header which means something else, and what shows it."""

    def add_to_draft(self) -> None:
        if not self._source.config.panel.layout:
            self._look()
        series = self._draft.trial().macro.panel_columns
        is_by_loan = bool(self._source.config.panel.as_of)
        unfit = [*self._ignored, *self._misleading, *self._dates, *series, *["balance"] * is_by_loan]
        columns = own_columns(self._kinds, unfit)
        if columns or self._dates:
            known = "when the loan was made" if is_by_loan else "in its row's month"
            (self._draft.guess if is_by_loan and columns else self._draft.set)(
                ("forecast",),
                "candidates",
                [name for name in columns if not self._source.misread_number(name)],
                "The only columns that the forecast may choose from. Take out any that is not known "
                f"{known}, or may not lawfully be used.",
            )
        if len(self._source.months) == 1 and "origination_month" in self._kinds and not is_by_loan:
            comment = (
                "There is only one reporting month, from which nothing can be fitted. If each row is a "
                "loan's whole life, set this and as_of, and name default_month and closure_month under "
                "[panel.columns]."
            )
            self._draft.lacks(PANEL, "shape", "one-row-a-loan", comment)
        if "lgd" not in self._kinds or "lgd" in self._ignored:
            self._draft.lacks(
                ("ecl",), "lgd", 0.25, "No LGD was found, so there is no ECL. Give a fraction or a column."
            )
        for ours, (others, cost) in _WANTED.items():
            if not {ours, *others} & (self._kinds.keys() - self._ignored.keys() - self._dropped):
                self._draft.lacks(COLUMNS, ours, "YourColumn", f"None was found. Without it, {cost}.")

    def _look(self) -> None:
        with sql.connect() as self._db:
            self._load()
            self._period()
            self._event_or_status()
            self._days_as_payments()
            self._part_payments()
            self._rates()
            self._owed_as_negative()
            self._zero_balances()
            self._ages()
            self._term_in_years()
            self._unwanted()
            self._dates = [name for name in self._own if self._holds_dates(name)]
            self._macro()
            self._products()

    def _load(self) -> None:
        source = self._source
        in_default = " OR ".join(test for name, test in _DEFAULT_WHEN.items() if name in self._kinds)
        self._db.execute(
            sql.read(__file__, "sample.sql").format(in_default=in_default),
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
        flagged, repeated, followed, from_the_start = self._row(
            "SELECT count(*), count(*) FILTER (rows > 1), count(*) FILTER (last_flag < last_month), "
            "count(*) FILTER (rows > 1 AND is_from_start AND last_flag = last_month) FROM ("
            'SELECT count(DISTINCT month) AS rows, max(month) AS last_flag, max("last month") AS last_month, '
            'bool_or(month = "first month") AS is_from_start '
            "FROM sample WHERE default_flag = 1 GROUP BY loan_id)"
        )
        header = self._header("default_flag")
        if from_the_start == repeated >= _FEWEST_DEFAULTS:
            self._misleading["default_flag"] = "this is on every row of a loan that ever defaults"
        elif flagged and not repeated and followed <= 0.05 * flagged:
            self._draft.drop(COLUMNS, "default_flag")
            self._draft.guess(
                COLUMNS,
                "default_event",
                header,
                "A loan has it once, as its rows end, so it is an event and not a status.",
            )

    def _days_as_payments(self) -> None:
        if "months_in_arrears" not in self._kinds:
            return
        (rise,) = self._row(
            "SELECT median(rise) FROM (SELECT months_in_arrears - lag(months_in_arrears) OVER "
            "(PARTITION BY loan_id ORDER BY month) AS rise FROM sample) WHERE rise > 0"
        )
        if not rise or rise < 15:
            return
        if "days_past_due" in self._kinds:
            self._misleading["months_in_arrears"] = "this counts days, as another column does"
            return
        header = self._header("months_in_arrears")
        self._draft.drop(COLUMNS, "months_in_arrears")
        self._draft.guess(
            COLUMNS, "days_past_due", header, f"It mostly rises by {rise:g}, so it counts days."
        )

    def _part_payments(self) -> None:
        if "settled" not in self._draft.sections.get(COLUMNS, {}):
            return
        flagged, lives_on = self._row(
            "SELECT count(*), count(*) FILTER (last_open > first_flag) FROM (SELECT min(month) FILTER "
            "(settled = 1) AS first_flag, max(month) FILTER (settled = 0) AS last_open FROM sample "
            "GROUP BY loan_id) WHERE first_flag NOT NULL"
        )
        if lives_on > flagged / 2:
            self._misleading["settled"] = "most loans live on after this, so it does not mean settled"

    def _owed_as_negative(self) -> None:
        if "balance" in self._kinds and (self._row("SELECT avg(sign(balance)) FROM sample")[0] or 0) < 0:
            self._draft.guess(DERIVE, "balance", "-balance", "What is owed is negative in these files.")
            self._db.execute("UPDATE sample SET balance = -balance")

    def _term_in_years(self) -> None:
        if "term" in self._kinds and unit_of(self._header("term")) == "years":
            per_year = 12 if "age_unit" in self._draft.sections[PANEL] else 12 // self._step
            self._draft.guess(
                DERIVE, "term", f"term * {per_year}", "From years to the unit of the loan's age."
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
        emptied, returning, example = self._row(sql.read(__file__, "returning_balances.sql"))
        if returning > _MOST_RETURNING * emptied:
            comment = (
                f"Of {emptied:,} balances that fall to zero, {returning:,} come back, so a zero closes no "
                "loan."
            )
            self._draft.guess(PANEL, "zero_balance", "open", comment)
        elif returning:
            comment = (
                f"A zero balance closes a loan, though it comes back for {returning:,} of the {emptied:,} "
                f"loans, such as {example}. Their later rows are left out, so correct them."
            )
            self._draft.guess(PANEL, "zero_balance", "closed", comment)

    def _ages(self) -> None:
        if "loan_age" not in self._kinds:
            return
        rise, lowest = self._row(
            "SELECT mode(rise), min(loan_age) FROM (SELECT loan_age, loan_age - lag(loan_age) OVER "
            "(PARTITION BY loan_id ORDER BY month) AS rise FROM sample)"
        )
        is_a_persons = rise == 0 or (self._step == 12 and rise == 1 and lowest >= 18)
        if rise == self._step > 1:
            self._draft.set(
                PANEL, "age_unit", "months", f"Ages rise by {self._step} from one period to the next."
            )
        elif is_a_persons and "loan_age" in self._draft.sections.get(COLUMNS, {}):
            self._draft.drop(COLUMNS, "loan_age")
            self._dropped.add("loan_age")
        elif lowest == 0:
            comment = "A loan's first period has the age 1 here. Take the # off if yours count from 0."
            self._draft.offer(DERIVE, "loan_age", "loan_age + 1", comment)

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
        if self._kinds.keys() & set(STATUS_COLUMNS) == {"default_flag"} <= self._ignored.keys():
            question = (
                "No column says when a loan defaults. Name one, or derive the flag from a date of default "
                "under [panel.derive]."
            )
            self._draft.ask(COLUMNS, "default_flag", "YourColumn", question)

    def _reasons_to_ignore(self) -> Iterator[tuple[str, str]]:
        yield from self._misleading.items()
        outcome = "these seem to tell how a loan ends, so no model may see them"
        (defaulters,) = self._row('SELECT count(DISTINCT loan_id) FROM sample WHERE "loan defaults"')
        for name in [*self._own, *(["lgd"] if "lgd" in self._kinds else [])]:
            if name != "lgd" and self._kinds[name] == "text" and is_personal(name):
                yield name, "personal data"
            elif name != "lgd" and names_an_outcome(name):
                yield name, outcome
            elif defaulters >= _FEWEST_DEFAULTS:
                leaks, is_entry = self._row(sql.read(__file__, "outcome.sql").format(column=sql.name(name)))
                if leaks:
                    yield name, outcome
                elif is_entry:
                    yield name, "this only says when the files first show a loan"

    def _products(self) -> None:
        for name in (name for name in self._own if _PRODUCT.fullmatch(name) and name not in self._ignored):
            found = self._row(
                f"SELECT list(DISTINCT {sql.name(name)}::VARCHAR ) FILTER ({sql.name(name)} NOT NULL) FROM "
                "sample"
            )[0]
            if 2 <= len(found or ()) <= _MOST_PRODUCTS:
                found.sort()
                value = sql.literal(found[0]) if self._kinds[name] == "text" else found[0].removesuffix(".0")
                comment = (
                    f"{name} holds several products ({', '.join(found)}), which seldom share a model or a "
                    "policy. Copy this config into a folder for each, with its own filter, and list those "
                    "in a group's config: portfolios = [...]."
                )
                self._draft.lacks(PANEL, "filter", f"{name} = {value}", comment)
                return

    def _holds_dates(self, name: str) -> bool:
        column = sql.name(name)
        found = self._db.execute(f"SELECT DISTINCT {column} FROM sample LIMIT 50").fetchall()
        texts = [str(one).removesuffix(".0") for (one,) in found if one is not None]
        if texts and all(day_of(one) and not _AMOUNT.fullmatch(one) for one in texts):
            return True
        tests = ", ".join(f"bool_and({column} = {part})" for part in _PARTS_OF_THE_DATE)
        return self._kinds[name] == "number" and any(self._row(f"SELECT {tests} FROM sample"))

    def _macro(self) -> None:
        unfit = {*self._ignored, *self._dates}
        numbers = [name for name in self._own if self._kinds[name] == "number" and name not in unfit]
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
