"""What is remembered of a panel file, so that it is not parsed again until it changes."""

from datetime import date

from pydantic import BaseModel

from lifetime_pd.panel.columns import Kind

ROW = "__row"
"""The column of a staged file that holds each row's position in its source."""


class MonthSummary(BaseModel):
    rows: int = 0
    row_hash: int = 0
    macro: dict[str, tuple[float, float]] = {}
    """The least and greatest value of each macro series that the panel carries."""

    def add(self, other: "MonthSummary") -> None:
        self.rows += other.rows
        self.row_hash = (self.row_hash + other.row_hash) % 2**64
        for name, (low, high) in other.macro.items():
            known_low, known_high = self.macro.get(name, (low, high))
            self.macro[name] = (min(low, known_low), max(high, known_high))


class TextSummary(BaseModel):
    """How far a text column is really numbers with a few slips."""

    numbers: int = 0
    others: int = 0
    first_other: tuple[int, str] | None = None


class FileSummary(BaseModel):
    headers: list[str]
    kinds: dict[str, Kind]
    months: dict[date, MonthSummary] = {}
    texts: dict[str, TextSummary] = {}
