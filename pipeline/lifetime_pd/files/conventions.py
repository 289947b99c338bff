"""What a table as a whole says about its ambiguous cells: the decimal mark, and how to read its dates."""

import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from functools import cached_property

import pyarrow as pa
import pyarrow.compute as pc

from lifetime_pd.core import months
from lifetime_pd.files import dates, values
from lifetime_pd.files.dates import Calendar, Readings
from lifetime_pd.files.numbers import Mark, Written
from lifetime_pd.files.problems import DoubtError
from lifetime_pd.files.settings import Reading
from lifetime_pd.files.table import Note, Table
from lifetime_pd.files.time_zones import ShiftedError, local_days, without_times

# Enough rows to show a column's mark in nearly every file, at no cost to speak of.
_GLANCE = 200
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}\.\d{3}")
_MOST_REPORTING_DATES = 5000
CODE_LIST = r"^[1-9]\d?(,[1-9]\d?)*$"
_MOST_CODE_LISTS = 50


def shown_mark(cells: pa.Array) -> Mark | None:
    """The mark that a column proves, if it is a column of numbers."""
    if not values.is_text(cells) or not values.holds(cells, b".,"):
        return None
    written = Written(values.cleaned(cells.unique()))
    return written.proven_mark() if written.are_numbers else None


class Conventions:
    """`dated` and `numeric` give the positions of the columns that may serve as evidence, the reporting
    month first. `elsewhere` holds what the other files of the same extract have settled."""

    def __init__(
        self,
        table: Table,
        reading: Reading,
        section: str,
        calendar: Calendar,
        dated: list[int],
        numeric: Collection[int],
        elsewhere: Mapping[str, str],
    ) -> None:
        self._table, self._reading, self.section, self.calendar = table, reading, section, calendar
        self._dated, self._numeric, self._elsewhere = dated, numeric, elsewhere
        self._answers: dict[tuple[str, str], str] = {}
        self.proven: dict[str, set[str]] = {}
        """For each key, the answers that the table's own cells have shown."""

    def answers(self) -> dict[str, set[str]]:
        """For each key, the answers that were worked out and used."""
        used: dict[str, set[str]] = {}
        for (key, _), answer in self._answers.items():
            used.setdefault(key, set()).add(answer)
        return used

    def notes(self) -> list[Note]:
        """The answers that are not the usual ones, or that the column itself did not show."""
        columns: dict[tuple[str, str], list[str]] = {}
        for (key, column), answer in self._answers.items():
            if answer != "." or answer not in self.proven.get(key, ()):
                columns.setdefault((key, answer), []).append(column)
        return [
            Note(f'Read with {key} = "{answer}": {", ".join(names)}.')
            for (key, answer), names in columns.items()
        ]

    def _prove(self, key: str, column: str, answer: str) -> None:
        self._answers[key, column] = answer
        self.proven.setdefault(key, set()).add(answer)

    def days(self, column: str, cells: pa.Array) -> pa.Array:
        try:
            return local_days(cells, self._reading.time_zone, self._reading.date_order)
        except ShiftedError as error:
            raise DoubtError(
                f"{self._table.name}: column '{column}' has times such as {error}, which look like local "
                "midnight stored as UTC, and would then be in the wrong month. Set time_zone under "
                f'[{self.section}] to the bank\'s, such as "Africa/Johannesburg", or to "UTC" if the days '
                "are right as they stand.",
                "time_zone",
                [],
            ) from None

    def are_code_lists(self, cells: pa.Array, batch: pa.RecordBatch) -> bool:
        """Such as 4 and 2,7, in a table whose other numbers have a decimal point."""
        if self._reading.decimal == "," or not values.holds(cells, b","):
            return False
        distinct = cells.unique().drop_null()
        if (
            len(distinct) > _MOST_CODE_LISTS
            or not pc.all(pc.match_substring_regex(distinct, CODE_LIST)).as_py()
        ):
            return False
        return "." in self._marks_in(batch[:_GLANCE]) and any("," in one for one in distinct.to_pylist())

    def known_mark(self, column: str) -> Mark | None:
        answer = self._reading.decimal or self._answers.get(("decimal", column))
        return None if answer is None else "," if answer == "," else "."

    def plain_mark(self, column: str, cells: pa.Array, batch: pa.RecordBatch) -> Mark:
        """The mark of cells that would all pass for numbers with a decimal point, as 125.000 does."""
        if (known := self.known_mark(column)) or not values.holds(cells, b"."):
            return known or "."
        if any(cell and "." in cell and not _THOUSANDS.fullmatch(cell) for cell in cells[:20].to_pylist()):
            self._prove("decimal", column, ".")
            return "."
        return self.mark(column, Written(cells.unique()), batch)

    def mark(self, column: str, written: Written, batch: pa.RecordBatch) -> Mark:
        """`batch` holds the rows round the cells."""
        if known := self.known_mark(column):
            return known
        if proven := written.proven_mark():
            self._prove("decimal", column, proven)
            return proven
        at = written.first_doubtful()
        if at < 0:
            return "."
        doubtful = written.cells[at].as_py()
        shown = self._marks_in(batch[:_GLANCE]) or self._marks_in_table()
        if not shown and "decimal" in self._elsewhere:
            shown = {self._elsewhere["decimal"]}
        if "," not in doubtful and self._table.decimal_point_is_usual and shown != {","}:
            shown = {"."}
        if len(shown) != 1:
            raise DoubtError(
                f"{self._table.name}: column '{column}' has numbers such as '{doubtful}', and nothing shows "
                f'whether that mark parts thousands or decimals. Set decimal = "." or "," under '
                f"[{self.section}].",
                "decimal",
                [],
            )
        self._answers["decimal", column] = shown.pop()
        return self.known_mark(column) or "."

    def _marks_in(self, batch: pa.RecordBatch) -> set[str]:
        return {mark for at in self._numeric if (mark := shown_mark(batch.column(at)))}

    def _marks_in_table(self) -> set[str]:
        return next(filter(None, map(self._marks_in, self._table.batches())), set())

    def date_answer(self, key: str, column: str, found: list[Readings]) -> str:
        """How to read the values of a column that depend on a key. `found` are those at hand."""
        known: str | None = getattr(self._reading, key) or self._answers.get((key, column))
        if known:
            return known
        answers = dates.fitting(key, found)
        if not answers:
            # The column is of two minds. Its minority will be reported as not fitting.
            return max(dates.CHOICES[key], key=lambda answer: sum(answer in one.likely for one in found))
        if len(answers) > 1:
            answers = self._narrowed(key, answers, found)
        if len(answers) == 1:
            self._prove(key, column, min(answers))
        elif self._elsewhere.get(key) in answers:
            self._answers[key, column] = self._elsewhere[key]
        elif len({tuple(dates.months_under(answer, key, found)) for answer in answers}) > 1:
            raise self._date_doubt(key, column, answers, found)
        return self._answers.get((key, column), min(answers))

    def _narrowed(self, key: str, answers: set[str], found: list[Readings]) -> set[str]:
        surveyed = [list(column.values()) for column in self._surveyed]
        own = next((column for column in surveyed if found[0] in column), found)
        for column in (own, *surveyed):
            answers = (answers & dates.fitting(key, column)) or answers
        if len(answers) > 1 and surveyed and answers <= dates.fitting(key, surveyed[0]):
            run = dates.following_on(key, answers, surveyed[0])
            return {run} if run else answers
        return answers

    @cached_property
    def _surveyed(self) -> list[dict[str, Readings]]:
        """Every value of each column of dates that can be read at all."""
        distinct: list[set[object]] = [set() for _ in self._dated]
        for batch in self._table.batches():
            for seen, at in zip(distinct, self._dated, strict=True):
                seen.update(without_times(values.cleaned(batch.column(at))).unique().drop_null().to_pylist())
        columns: list[dict[str, Readings]] = [{} for _ in self._dated]
        for seen, column in zip(distinct, columns, strict=True):
            for value in seen:
                with suppress(ValueError):
                    column[str(value)] = dates.readings(value, self.calendar)
        return columns

    def _date_doubt(self, key: str, column: str, answers: set[str], found: list[Readings]) -> DoubtError:
        listed = [answer for answer in dates.CHOICES[key] if answer in answers]
        example = next(
            one for one in found if len({tuple(dates.months_under(a, key, [one])) for a in listed}) > 1
        )
        meanings = " or ".join(f'{months.label(example.dates[answer])} ("{answer}")' for answer in listed)
        return DoubtError(
            f"{self._table.name}: column '{column}' has dates such as '{example.text}', which could be in "
            f"{meanings}, and nothing shows which. Set {key} under [{self.section}].",
            key,
            sorted(self._surveyed[0])[:_MOST_REPORTING_DATES] if self._surveyed else [],
        )
