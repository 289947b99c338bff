"""Whether each slow study has been run, and whether it still answers to the data and settings."""

from collections.abc import Sequence

from lifetime_pd.orchestration.asset import Asset
from lifetime_pd.orchestration.build import Build
from lifetime_pd.warehouse.ledger import what_changed

_LATEST = "SELECT asset, arg_max(run_id, finished_at), max(finished_at) FROM refresh_log GROUP BY asset"


def of(studies: Sequence[Asset]) -> Asset:
    def build_status(build: Build) -> None:
        latest = {name: (run_id, when) for name, run_id, when in build.db.execute(_LATEST).fetchall()}
        for study in studies:
            status, reason = _status(study, build)
            run_id, when = latest[study.name] if status != "not_run" else (None, None)
            build.db.execute(
                "INSERT INTO study_status VALUES (?, ?, ?, ?, ?, ?)",
                [study.name, status, reason, run_id, when, build.run_id],
            )

    return Asset(
        "study_status",
        "report",
        "Whether each study of the develop job has been run, and what has changed since.",
        deps=tuple(study.name for study in studies),
        tables=("study_status",),
        build=build_status,
        code=(),
    )


def _status(study: Asset, build: Build) -> tuple[str, str | None]:
    if not (stored := build.portfolio.ledger.get(study.name)):
        return "not_run", None
    current = study.own_causes(build.portfolio)
    if stored.keys() != current.keys():
        return "outdated", "the models changed"
    changes = (what_changed(stored[unit], now) for unit, now in current.items() if stored[unit] != now)
    reason = next(changes, None)
    return "outdated" if reason else "current", reason
