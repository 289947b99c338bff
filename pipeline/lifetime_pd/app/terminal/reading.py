"""What `init` and `check` print."""

import shlex
from typing import TYPE_CHECKING

from lifetime_pd.app.terminal.page import Page, table
from lifetime_pd.core.errors import InputError
from lifetime_pd.reporting.wording import plural

if TYPE_CHECKING:
    from lifetime_pd.app.drafting.init import Drafted
    from lifetime_pd.app.inspection import Inspection

_MOST_PROBLEMS = 100
_MOST_NOTES = 20


def show_draft(drafted: "Drafted") -> None:
    page, path = Page(), shlex.quote(str(drafted.path))
    page.lines([f"Wrote {drafted.path}.", *drafted.facts])
    if drafted.left_out:
        page.lines(
            ["Left out:", *_at_most([f"- {one}" for one in drafted.left_out], _MOST_PROBLEMS, "such")],
            style="yellow",
        )
    if drafted.edits:
        page.lines(["Edit the lines marked EDIT:", *(f"- {edit}" for edit in drafted.edits)], style="yellow")
    if drafted.problems:
        page.lines(
            ["The files have problems:", *(f"- {one}" for one in drafted.problems[:_MOST_NOTES])],
            style="yellow",
        )
    page.lines(
        ["Read its comments, and then:", f"    lifetime-pd check {path}", f"    lifetime-pd run {path}"]
    )


def show_inspection(found: "Inspection") -> None:
    """Raises InputError with the problems, if there are any."""
    page = Page()
    page.lines(found.facts)
    if found.imperfections:
        rows = [(issue, column or "", f"{count:,}") for issue, column, count in found.imperfections]
        page.add(table(("Handled by a rule", "Column", "Count"), rows, text=(0, 1)))
    page.lines(_at_most(found.notes, _MOST_NOTES, "notes"))
    page.lines(
        _at_most([f"Warning: {one}" for one in found.warnings], _MOST_NOTES, "warnings"), style="yellow"
    )
    problems = [f"{at}. {problem}" for at, problem in enumerate(found.problems, 1)]
    if not problems:
        page.lines([f"{found.config.path.name}: no problems found."])
        return
    heading = f"{found.config.path.name}: {plural(len(problems), 'problem')} found."
    waiting = [] if found.is_complete else ["Some checks wait until these are mended, so check again then."]
    raise InputError("\n".join([heading, *_at_most(problems, _MOST_PROBLEMS, "problems"), *waiting]))


def _at_most(lines: list[str], most: int, what: str) -> list[str]:
    return lines[:most] + [f"There are {len(lines) - most:,} more {what}."] * (len(lines) > most)
