"""The warnings and notes, gravest first, and which of them are new since the month before."""

import re
from collections.abc import Iterator
from datetime import date
from math import log
from typing import NamedTuple

from lifetime_pd.assets.comparisons.study_standing import study_standing
from lifetime_pd.assets.ecl.restatements import restated
from lifetime_pd.assets.forecast import booked
from lifetime_pd.assets.monitoring.section import LATEST_LIGHTS
from lifetime_pd.assets.month_end.notices import changed_closed_months
from lifetime_pd.assets.pack.concerns import (
    AMBER,
    CLOSED_MONTH_CHANGED,
    CONCERNS,
    LEVELS,
    NOTE,
    RED,
    RESTATED,
    concern_of,
)
from lifetime_pd.assets.pack.measures import Measure
from lifetime_pd.assets.pack.verdict import Verdict
from lifetime_pd.core.sql import Row
from lifetime_pd.warehouse.reader import Results

_FAILED = """
    SELECT asset, check_name, model, value, message FROM checks WHERE NOT passed ORDER BY model, rowid
"""
_BACKTESTS = "forecast_calibration"
_OPENING_LETTERS = 64


class RankedWarning(NamedTuple):
    level: str
    is_new: bool | None
    subject: str
    action: str
    message: str
    check_name: str
    model_name: str | None
    section: str


def reporting_month(results: Results) -> date | None:
    latest = booked.latest_month(results) or results.value("SELECT max(month) FROM panel_months")
    return latest if isinstance(latest, date) else None


def month_compared(results: Results) -> date | None:
    """The last earlier month that had a report of its own."""
    query = "SELECT max(month) FROM warning_history WHERE month < ?"
    before: date | None = results.value(query, reporting_month(results))
    return before


def ranked_warnings(results: Results, verdict: Verdict) -> list[RankedWarning]:
    before, failed = month_compared(results), results.rows(_FAILED)
    earlier = results.rows("FROM warning_history WHERE month = ? AND level NOT NULL", before)
    # No test may count against the model without a warning that says what to do.
    failed += [
        _unchecked(one.check_name, f"{one.test} is {one.light}: {one.result}. {one.remark}.", one.value)
        for one in verdict.measures
        if one.light in (RED, AMBER) and one.check_name and not any(_tells_of(row, one) for row in failed)
    ]
    lights, found = results.rows(LATEST_LIGHTS), []
    for row in sorted((*failed, *_notices(results)), key=_gravity):
        concern, message = concern_of(row["check_name"], row["model"]), row["message"] or row["check_name"]
        level, action = concern.level, concern.action
        if row["asset"] and study_standing(results, row["asset"]).is_of_replaced_model:
            level, action, message = NOTE, "", f"Of a model that has since been replaced: {message}"
        elif row["check_name"] == _BACKTESTS and row["value"] is None:
            action = "Test the model on months that it has not seen."
        elif level == AMBER and _is_red(row, verdict, lights):
            level = RED
        known = [
            old["message"]
            for old in earlier
            if (old["check_name"], old["model"]) == (row["check_name"], row["model"])
            and LEVELS.index(old["level"]) <= LEVELS.index(level)
        ]
        about = (concern.subject, action, message, row["check_name"], row["model"], concern.section)
        found.append(RankedWarning(level, _says_more(message, known) if before else None, *about))
    return sorted(found, key=lambda one: LEVELS.index(one.level))


def _gravity(row: Row) -> tuple[int, float]:
    """Within a level. Of two backtests, the worse comes first."""
    name = row["check_name"]
    miss = abs(log(row["value"] or 1)) if name == _BACKTESTS else 0
    return [*CONCERNS, name].index(name), -miss


def _tells_of(row: Row, measure: Measure) -> bool:
    return row["check_name"] == measure.check_name and measure.value in (None, row["value"])


def _is_red(row: Row, verdict: Verdict, lights: list[Row]) -> bool:
    """A test of the verdict may show only one of several red `lights`."""
    return (
        any(one.light == RED and _tells_of(row, one) for one in verdict.measures)
        or (row["check_name"] == "ecl_inputs" and row["value"] is None)
        or any(one["light"] == RED and row["check_name"] == f"monitoring_{one['test']}" for one in lights)
    )


def _unchecked(name: str, message: str, value: float | None = None) -> Row:
    return {"asset": None, "check_name": name, "model": None, "value": value, "message": message}


def _notices(results: Results) -> Iterator[Row]:
    if latest := booked.latest_month(results):
        notices = [(RESTATED, restated(results, whole_month=True))]
        notices += [(CLOSED_MONTH_CHANGED, one) for one in changed_closed_months(results, latest).values()]
        yield from (_unchecked(name, message) for name, message in notices if message)


def _says_more(message: str, known: list[str]) -> bool:
    """Whether it has a sentence that they lack. The same one has other figures each month, and may list more
    or fewer of them."""
    before = [opening for one in known for opening in _openings(one)]
    return any(
        not any(old.startswith(new) or new.startswith(old) for old in before) for new in _openings(message)
    )


def _openings(message: str) -> list[str]:
    sentences = re.sub(r"^Monitoring is \w+\. ", "", message).split(". ")
    return [words[:_OPENING_LETTERS] for one in sentences if (words := re.sub(r"[\d\W]+", "", one))]
