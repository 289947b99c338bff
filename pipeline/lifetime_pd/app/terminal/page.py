"""Headings, paragraphs and tables that read the same on a terminal and in a file."""

import math
from collections.abc import Collection, Iterable, Sequence

from rich import box
from rich.console import Console, RenderableType
from rich.segment import Segment, Segments
from rich.table import Table
from rich.text import Text

BLANK = "-"
MONEY = ",.2f"
PROSE_WIDTH = 96
ROUNDED = "Amounts are rounded, so the parts may miss their total."


def shown(value: float | None, style: str) -> str:
    return BLANK if value is None or math.isnan(value) else format(value, style)


def table(headings: Sequence[str], rows: Iterable[Sequence[str]], text: Collection[int] = (0,)) -> Table:
    """The columns at the places `text` are set to the left, and the others, of numbers, to the right."""
    made = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for at, heading in enumerate(headings):
        made.add_column(Text(heading), justify="left" if at in text else "right", overflow="fold")
    for row in rows:
        made.add_row(*map(Text, row))
    return made


class Page:
    """As wide as the terminal, up to `width`. A blank line separates the things on it."""

    def __init__(self, width: int = 200) -> None:
        self._console = Console(markup=False, highlight=False, emoji=False)
        self._console.width = min(self._console.width, width) if self._console.is_terminal else width
        self._needs_gap = False

    def heading(self, words: str) -> None:
        self.add(Text(words.upper(), "bold"))
        self._needs_gap = False

    def add(self, content: RenderableType) -> None:
        self._gap()
        for line in self._console.render_lines(content, pad=False):
            length = Text("".join(segment.text for segment in line).rstrip()).cell_len
            self._console.print(Segments([*Segment.adjust_line_length(line, length), Segment.line()]))

    def lines(self, lines: Iterable[str], style: str | None = None) -> None:
        """Never wrapped, so that a path can be copied and a message searched for."""
        if text := "\n".join(lines):
            self._gap()
            self._console.print(text, style=style, soft_wrap=True)

    def warnings(self, messages: Iterable[str]) -> None:
        self.lines((f"Warning: {message}" for message in messages), style="yellow")

    def _gap(self) -> None:
        if self._needs_gap:
            self._console.print()
        self._needs_gap = True
