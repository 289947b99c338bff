"""Decides what to recompute, by comparing what each result came from with what it would come from now."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from datetime import date

from lifetime_pd.hashing import digest
from lifetime_pd.orchestration.asset import Asset
from lifetime_pd.orchestration.assets import ASSETS
from lifetime_pd.orchestration.portfolio import Portfolio
from lifetime_pd.warehouse.ledger import Causes, Unit, what_changed


@dataclass(frozen=True)
class Request:
    """What is asked for beyond bringing the results up to date."""

    refit: bool = False
    assets: Collection[str] = ()
    """Recompute these even if they are up to date."""
    months: Collection[date] | None = None
    """Limits `assets` to some months."""
    studies: Collection[str] = ()
    """The on-demand assets to bring up to date."""

    @property
    def job(self) -> str:
        return "refit" if self.refit else "develop" if self.studies else "refresh"


@dataclass
class Step:
    asset: Asset
    stale: dict[Unit, str] = field(default_factory=dict)
    """Each unit to compute, and why."""
    removed: dict[Unit, str] = field(default_factory=dict)

    @property
    def reasons(self) -> dict[Unit, str]:
        return self.stale | self.removed


class Planner:
    def __init__(self, portfolio: Portfolio, request: Request) -> None:
        self._portfolio, self._request = portfolio, request
        self._causes: dict[str, dict[Unit, Causes]] = {}
        self._has_work = False

    def plan(self) -> list[Step]:
        return list(self.steps())

    def steps(self) -> Iterator[Step]:
        """Each is decided as it is reached, and so allows for any asset that is `done` by then."""
        self._has_work = False
        return (step for step in map(self._step, ASSETS.values()) if step.reasons)

    def _step(self, asset: Asset) -> Step:
        if asset.on_demand and asset.name not in (*self._request.studies, *self._request.assets):
            return Step(asset)
        stored, current = self._portfolio.ledger.get(asset.name, {}), self.causes(asset)
        known_models = {unit.model for unit in stored}
        current_models = {unit.model for unit in current}
        step = Step(asset)
        for unit, causes in current.items():
            if self._request.refit and asset.fits_models:
                step.stale[unit] = "refit"
            elif unit not in stored:
                step.stale[unit] = (
                    "first build"
                    if not stored
                    else "new month"
                    if unit.model in known_models
                    else "new model"
                )
            elif stored[unit] != causes:
                step.stale[unit] = what_changed(stored[unit], causes)
            elif asset.name in self._request.assets and self._is_requested(unit.month):
                step.stale[unit] = "requested"
            elif asset.name in ("study_status", "report") and self._has_work:
                step.stale[unit] = "other results were recomputed"
        for unit in stored:
            if unit not in current:
                step.removed[unit] = "month removed" if unit.model in current_models else "model removed"
        self._has_work |= bool(step.reasons)
        return step

    def causes(self, asset: Asset) -> dict[Unit, Causes]:
        if asset.name not in self._causes:
            deps = [dep for dep in asset.deps if asset.follows_deps and not ASSETS[dep].on_demand]
            self._causes[asset.name] = {
                unit: own | {dep: self._hash(ASSETS[dep], unit.model) for dep in deps}
                for unit, own in asset.own_causes(self._portfolio).items()
            }
        return self._causes[asset.name]

    def done(self, asset: Asset) -> dict[Unit, Causes]:
        """Note that an asset is built. A fit settles a model's version, so causes are worked out again."""
        if asset.fits_models:
            self._causes.clear()
        self._portfolio.ledger[asset.name] = self.causes(asset)
        return self.causes(asset)

    def _hash(self, asset: Asset, model: str | None) -> str:
        units = self.causes(asset).items()
        return digest(
            [(unit, causes) for unit, causes in units if model is None or unit.model in (None, model)]
        )

    def _is_requested(self, month: date | None) -> bool:
        return month is None or self._request.months is None or month in self._request.months
