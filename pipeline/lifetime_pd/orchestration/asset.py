"""What an asset is, apart from Dagster: what it depends on, how it is built, and how it is checked."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from lifetime_pd.code_version import code_version
from lifetime_pd.orchestration.portfolio import Portfolio
from lifetime_pd.warehouse.ledger import Causes, Unit

if TYPE_CHECKING:
    from lifetime_pd.orchestration.build import Build


class Finding(NamedTuple):
    passed: bool
    message: str
    value: float | None = None
    model: str | None = None


@dataclass(frozen=True)
class Check:
    """A failed check is a warning. Faults that would make results wrong stop the run before it publishes."""

    name: str
    description: str
    run: Callable[["Build"], Iterable[Finding]]


def whole(_: Portfolio) -> dict[Unit, Causes]:
    return {Unit(): {}}


def each_model(portfolio: Portfolio) -> dict[Unit, Causes]:
    return {Unit(model.name): {} for model in portfolio.scoring_models()}


@dataclass(frozen=True)
class Asset:
    name: str
    group: str
    description: str
    deps: tuple[str, ...]
    tables: tuple[str, ...]
    """The tables that it writes. The first gives its schema and row count, unless `shown_as` names a view."""
    build: Callable[["Build"], None]
    code: tuple[str, ...]
    """The parts of the package that its results come from, beside the module of `build`."""
    units: Callable[[Portfolio], dict[Unit, Causes]] = whole
    follows_deps: bool = True
    """Whether any change upstream recomputes it. If not, `units` gives every cause."""
    fits_models: bool = False
    on_demand: bool = False
    """A slow study, which only `develop` computes. A refresh leaves its results as they are."""
    monthly: bool = False
    needs_earlier_months: bool = False
    shown_as: str | None = None
    counted_as: str | None = None
    """A quicker source of that view's row counts."""
    checks: tuple[Check, ...] = ()
    has_figures: bool = False
    headline: str | None = None
    """A query for the labels and numbers that the UI plots over runs."""

    libraries: tuple[str, ...] = ()
    """Modules that it needs and that are slow to import."""

    def own_causes(self, portfolio: Portfolio) -> dict[Unit, Causes]:
        code = self.code_version
        return {unit: own | {"the code": code} for unit, own in self.units(portfolio).items()}

    @property
    def slow_imports(self) -> tuple[str, ...]:
        figures = (f"lifetime_pd.report.figures.{self.name}", "scipy.interpolate") if self.has_figures else ()
        return (*figures, *self.libraries)

    @property
    def code_version(self) -> str:
        module = self.build.__module__.removeprefix("lifetime_pd.").replace(".", "/") + ".py"
        return code_version(module, *self.code, *(["report/figures"] if self.has_figures else []))
