"""The portfolio's TOML file: its keys, their defaults, and errors that name the key at fault."""

import re
import tomllib
from pathlib import Path
from types import NoneType
from typing import Annotated, Any, Literal, Self, TypeVar, get_args, get_origin
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import (
    BeforeValidator,
    Field,
    PrivateAttr,
    ValidationError,
    field_validator,
    model_validator,
)
from pydantic_core import ErrorDetails

from lifetime_pd.approaches.settings import BelliniSettings, BreedSettings, ChallengerSettings
from lifetime_pd.compute.settings import ComputeSettings
from lifetime_pd.development.settings import DevelopSettings
from lifetime_pd.errors import InputError, suggestion
from lifetime_pd.forecast.names import FORECAST_MODELS, WEIGHTED
from lifetime_pd.monitoring.settings import MonitoringSettings
from lifetime_pd.panel.columns import plain
from lifetime_pd.panel.encodings import read_text
from lifetime_pd.panel.macro_settings import MacroSettings, SeriesFiles
from lifetime_pd.panel.settings import PanelSettings
from lifetime_pd.section import Column, Columns, Fraction, Month, Section, from_percent

TUTORIAL_TIME_BINS = (3, 6, 9, 12, 18, 24, 30, 36, 48, 60, 72, 84, 96, 108, 120, 144, 168)
PUBLISHED_MODELS = ("basic", "advanced")
AGENCY_MODEL, AGENCY_FORMULA = "agency", "time_bin + spell_bin + credit_score + ltv + dti"


LinkName = Literal["logit", "probit", "cloglog"]
Baseline = Literal["bins", "periods", "linear", "log", "spline"]
StatusColumn = Literal["months_in_arrears", "days_past_due", "default_flag", "default_event"]


_Section = TypeVar("_Section", bound=Section)


class DefaultSettings(Section):
    payments_in_arrears: int = Field(default=3, ge=1)
    days_past_due: int = Field(default=90, ge=1)
    probation_months: int | None = Field(default=None, ge=0)
    decided_by: tuple[StatusColumn, ...] | None = Field(default=None, min_length=1)

    @field_validator("decided_by")
    @classmethod
    def _event_stands_alone(cls, columns: tuple[str, ...] | None) -> tuple[str, ...] | None:
        if columns and "default_event" in columns and len(set(columns)) > 1:
            raise ValueError(
                "default_event marks one period and the others a status; list it alone or not at all"
            )
        return columns


class SampleSettings(Section):
    train_fraction: Fraction = Field(default=0.7, gt=0, le=1)
    seed: int = 1
    development_end: Month | None = None
    min_defaults: int = Field(default=20, ge=1)


class ModelSettings(Section):
    formula: str | None = None
    baseline: Baseline | None = None
    time_bins: tuple[int, ...] = TUTORIAL_TIME_BINS
    link: LinkName = "logit"
    event_weight: float | None = Field(default=None, gt=0)
    correct_weight: bool = False
    enabled: bool = True

    @field_validator("time_bins")
    @classmethod
    def _rising(cls, ends: tuple[int, ...]) -> tuple[int, ...]:
        if not ends or ends[0] < 1 or list(ends) != sorted(set(ends)):
            raise ValueError("list the months at which bins end, in rising order, such as [12, 24, 60]")
        return ends

    @model_validator(mode="after")
    def _correction_needs_logit(self) -> Self:
        if self.correct_weight and self.link != "logit":
            raise ValueError(
                'correct_weight undoes the weight only under link = "logit"; drop one of the two'
            )
        return self


class ForecastSettings(Section):
    behavioural_life_months: int = Field(default=60, ge=1, le=600)
    revolving: Column | None = None
    reversion_months: int = Field(default=24, ge=1, le=600)
    segments: Columns = ()
    signs: dict[Column, Literal["+", "-"]] = {}
    restate_scenarios_from: Month | None = None


class ScenarioSettings(SeriesFiles):
    file: str
    weight: Fraction = Field(ge=0, le=1)
    check_units: bool = True


class StagingSettings(Section):
    days_past_due: int = Field(default=30, ge=1)
    pd_multiple: float = Field(default=3, gt=1)
    flag: Column | None = None


class EclSettings(Section):
    lgd: Annotated[float | Column | None, BeforeValidator(from_percent)] = None
    discount_rate: Fraction | None = Field(default=None, ge=0, lt=1)

    @field_validator("lgd")
    @classmethod
    def _a_fraction(cls, lgd: float | str | None) -> float | str | None:
        if isinstance(lgd, float) and not 0 <= lgd <= 1:
            raise ValueError("give a fraction from 0 to 1, such as 0.25, or the name of a column")
        return lgd


class RefreshSettings(Section):
    cron: str = "0 6 5 * *"
    timezone: str = "UTC"
    settle_seconds: int = Field(default=60, ge=1)
    wait_seconds: float = Field(default=3600, ge=0)
    max_missing_share: Fraction = Field(default=0.25, gt=0, le=1)
    accept_months: tuple[Month, ...] = ()

    @field_validator("cron")
    @classmethod
    def _five_fields(cls, cron: str) -> str:
        if len(cron.split()) != 5:
            raise ValueError('give five fields (minute, hour, day, month, weekday), such as "0 6 5 * *"')
        return cron

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, zone: str) -> str:
        try:
            ZoneInfo(zone)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise ValueError('use a name from the IANA list, such as "Africa/Johannesburg"') from None
        return zone


class Config(Section):
    name: str | None = None
    panel: PanelSettings
    default: DefaultSettings = DefaultSettings()
    macro: MacroSettings = MacroSettings()
    sample: SampleSettings = SampleSettings()
    models: dict[str, ModelSettings] = {}
    forecast: ForecastSettings = ForecastSettings()
    scenarios: dict[str, ScenarioSettings] = {}
    staging: StagingSettings = StagingSettings()
    ecl: EclSettings = EclSettings()
    bellini: BelliniSettings = BelliniSettings()
    breed: BreedSettings = BreedSettings()
    monitoring: MonitoringSettings = MonitoringSettings()
    develop: DevelopSettings = DevelopSettings()
    challengers: ChallengerSettings = ChallengerSettings()
    refresh: RefreshSettings = RefreshSettings()
    compute: ComputeSettings = ComputeSettings()
    _path: Path = PrivateAttr(Path("portfolio.toml"))

    @model_validator(mode="before")
    @classmethod
    def _layout_brings_a_model(cls, given: Any) -> Any:
        panel, models = (
            (given.get("panel"), given.get("models", {})) if isinstance(given, dict) else (None, None)
        )
        if isinstance(panel, dict) and panel.get("layout") and isinstance(models, dict):
            own = models.get(AGENCY_MODEL, {})
            if isinstance(own, dict):
                return given | {"models": models | {AGENCY_MODEL: {"formula": AGENCY_FORMULA} | own}}
        return given

    @field_validator("models")
    @classmethod
    def _usable_models(cls, models: dict[str, ModelSettings]) -> dict[str, ModelSettings]:
        for name, model in models.items():
            # The name becomes a folder and part of file names, on Windows too.
            if not re.fullmatch(r"[a-z][a-z0-9_-]{0,39}", name):
                raise ValueError(f"name the model '{name}' with up to 40 lower-case letters, digits, _ and -")
            if name in PUBLISHED_MODELS and (model.formula or model.baseline):
                raise ValueError(f"'{name}' keeps its published formula; give your own model another name")
            if name in FORECAST_MODELS:
                if model.baseline or model.event_weight not in (None, 1) or model.correct_weight:
                    raise ValueError(
                        f"'{name}' takes only formula, time_bins, link and enabled; drop the rest"
                    )
            elif name not in PUBLISHED_MODELS and not (model.formula or model.baseline):
                raise ValueError(f"'{name}' needs a formula, such as formula = \"time_bin + ltv\"")
        return models

    @field_validator("scenarios")
    @classmethod
    def _weights_add_up(cls, scenarios: dict[str, ScenarioSettings]) -> dict[str, ScenarioSettings]:
        if any(plain(name) in (WEIGHTED, "") for name in scenarios):
            raise ValueError(f"'{WEIGHTED}' is the name of their weighted mean; give each scenario another")
        total = sum(scenario.weight for scenario in scenarios.values())
        if scenarios and abs(total - 1) > 1e-9:
            raise ValueError(f"the weights add up to {total:.10g}; change them so that they add up to 1")
        return scenarios

    @property
    def path(self) -> Path:
        return self._path

    @property
    def folder(self) -> Path:
        return self._path.parent

    @property
    def output(self) -> Path:
        return self.folder / "output"

    @property
    def title(self) -> str:
        return self.name or "Loan portfolio"

    def file_patterns(self) -> list[str]:
        """Every name and pattern of a file that a run reads."""
        scenarios = (scenario.file for scenario in self.scenarios.values())
        return [*self.panel.file_patterns(), *self.macro.files, *scenarios]

    def hazard_models(self) -> dict[str, ModelSettings]:
        """The models of realised paths: the published two first, then the user's by name."""
        models = {name: ModelSettings() for name in PUBLISHED_MODELS} | dict(sorted(self.models.items()))
        return {
            name: model for name, model in models.items() if model.enabled and name not in FORECAST_MODELS
        }


def load_config(path: Path | str) -> Config:
    """Read and check a config. Every fault is reported at once, as an InputError."""
    path = Path(path)
    if not path.is_file():
        raise InputError(f"{path}: there is no such file. Give the path of a portfolio.toml.")
    text = read_text(path)
    try:
        return config_at(path, tomllib.loads(text))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: this is not valid TOML: {error}. {_toml_fix(text, str(error))}") from None


def config_at(path: Path, tables: dict[str, Any]) -> Config:
    try:
        config = Config.model_validate(tables)
    except ValidationError as error:
        raise InputError("\n".join(f"{path}: {_explain(fault)}" for fault in error.errors())) from None
    config._path = path.resolve()
    return config


def _toml_fix(text: str, error: str) -> str:
    at = re.search(r"at line (\d+)", error)
    line = text.split("\n")[int(at[1]) - 1] if at else ""
    if re.search("[\u2018\u2019\u201c-\u201e]", line):
        return 'The line has curly quotes, as a word processor writes them. Use straight ones: "text".'
    if "\\" in line:
        return "Write / in paths, or put the path in 'single quotes'."
    if re.search("[\xa0\u200b\u202f]", line):
        return "The line has an invisible character, such as a no-break space. Type it again."
    return 'Write each line as key = value, with text and months in straight quotes: "2021-12".'


def from_arguments(section: type[_Section], **arguments: object) -> _Section:
    """A function's arguments, checked as the config's keys of the same names are."""
    try:
        return section.model_validate(arguments)
    except ValidationError as error:
        raise InputError("\n".join(map(_explain, error.errors()))) from None


def _explain(fault: ErrorDetails) -> str:
    key = ".".join(map(str, fault["loc"]))
    if fault["type"] == "extra_forbidden":
        known = _keys_at(fault["loc"][:-1])
        hint = suggestion(str(fault["loc"][-1]), known) or f" The keys here are: {', '.join(known)}."
        return f"unknown key '{key}'.{hint}"
    if fault["type"] == "missing":
        if fault["loc"][0] != "panel":
            return f"'{key}' is missing. Add it."
        return f"'{key}' is missing. Add it; every config needs [panel] with files = [\"loans.csv\"]."
    given = "" if isinstance(fault["input"], dict) else f" = {fault['input']!r}"
    message = fault["msg"].removeprefix("Value error, ").replace("a valid tuple", "a list")
    return f"{key}{given}: {message}{'' if message.endswith('?') else '.'}"


def _keys_at(location: tuple[int | str, ...]) -> list[str]:
    section: Any = Config
    for part in location:
        section = get_args(section)[1] if get_origin(section) else section.model_fields[part].annotation
        if NoneType in get_args(section):
            section = get_args(section)[0]
    return [field.alias or name for name, field in section.model_fields.items()]
