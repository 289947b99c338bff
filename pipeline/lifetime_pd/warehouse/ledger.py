"""The record of what each stored result was computed from. It is committed with the results."""

import json
from collections.abc import Mapping
from datetime import UTC, date, datetime
from typing import NamedTuple

from duckdb import DuckDBPyConnection


class Unit(NamedTuple):
    """The least part of an asset that is recomputed on its own."""

    model: str | None = None
    month: date | None = None


Causes = dict[str, str]
"""A content hash for each thing that a unit depends on, under the name that a user would give that thing."""

Ledger = dict[str, dict[Unit, Causes]]


def now() -> datetime:
    return datetime.now(UTC).replace(tzinfo=None)


def what_changed(before: Mapping[str, str], after: Mapping[str, str]) -> str:
    names = [name for name in {**after, **before} if before.get(name) != after.get(name)]
    *others, last = sorted(names, key=lambda name: name == "the code")
    if len(others) > 3:
        return f"{', '.join(others[:3])} and more changed"
    return f"{', '.join(others)} and {last} changed" if others else f"{last} changed"


def read_ledger(db: DuckDBPyConnection) -> Ledger:
    ledger: Ledger = {}
    for asset, model, month, causes in db.execute(
        "SELECT asset, model, month, causes FROM ledger"
    ).fetchall():
        ledger.setdefault(asset, {})[Unit(model, month)] = json.loads(causes)
    return ledger


def record(
    db: DuckDBPyConnection,
    run_id: str,
    asset: str,
    reasons: Mapping[Unit, str],
    causes: Mapping[Unit, Causes],
) -> None:
    """Log the units that have a reason, and enter those that still exist. Their old entries are gone."""
    entries = [
        {**unit._asdict(), "reason": reason, "causes": json.dumps(causes[unit]) if unit in causes else None}
        for unit, reason in reasons.items()
    ]
    shape = json.dumps([{"model": "VARCHAR", "month": "DATE", "reason": "VARCHAR", "causes": "VARCHAR"}])
    source = f"(SELECT unnest(from_json($entries, '{shape}'), recursive := true))"
    values = {"run": run_id, "asset": asset, "entries": json.dumps(entries, default=str)}
    db.execute(
        f"INSERT INTO ledger SELECT $asset, model, month, causes, $run FROM {source} WHERE causes NOT NULL",
        values,
    )
    db.execute(
        f"INSERT INTO refresh_log SELECT $run, $asset, model, month, reason, $now FROM {source}",
        values | {"now": now()},
    )
