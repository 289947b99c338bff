"""What makes a model the one that the config asks for: its settings, with every default written out.

A model belongs to its sample and its definition of default. With another split it would be validated on loans
that it was trained on.
"""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

from lifetime_pd.config import Config
from lifetime_pd.stats.hazard.definition import PUBLISHED_EVENT_WEIGHT
from lifetime_pd.stats.hazard.settings import PUBLISHED_MODELS, ModelSettings
from lifetime_pd.stats.spells.rules import SpellRules
from lifetime_pd.stats.spells.settings import DefaultSettings
from lifetime_pd.warehouse.model_store import StoredModel

Identity = dict[str, Any]

# What a model with no table in the config had, in the releases that recorded only the config.
_FIRST_DEFAULTS = {
    "formula": None,
    "baseline": None,
    "time_bins": [3, 6, 9, 12, 18, 24, 30, 36, 48, 60, 72, 84, 96, 108, 120, 144, 168],
    "link": "logit",
    "event_weight": None,
    "correct_weight": False,
    "enabled": True,
}
_FIRST_PUBLISHED_WEIGHT = 10.0


def identity_of(config: Config, *names: str) -> Identity:
    """`names` are those of the models that are fitted together."""
    dumped = {
        "models": {
            name: config.models.get(name, ModelSettings()).model_dump(mode="json", exclude={"version"})
            for name in names
        },
        "sample": config.sample.model_dump(mode="json"),
        "default": config.default.model_dump(mode="json"),
        "panel": {"period_months": config.panel.period_months},
    }
    return _from_config(dumped, names, PUBLISHED_EVENT_WEIGHT)


def matches(stored: StoredModel[Any], wanted: Identity, columns: Collection[str]) -> bool:
    """Two things follow the data when the config leaves them out: the end of development, and parts of the
    definition of default. Writing out what they come to is no change."""
    own, end = _recorded(stored, wanted["models"]), stored.model.provenance["development_end"]
    # A forecast from before [forecast] had a say in the fit. It stays until one of those keys asks for more.
    wanted = {key: value for key, value in wanted.items() if key != "forecast" or key in own}
    if not own["sample"]["development_end"] and wanted["sample"]["development_end"] == end:
        own = own | {"sample": own["sample"] | {"development_end": end}}
    own, wanted = (one | {"sample": _seen_until(one["sample"], end)} for one in (own, wanted))
    return _settled(own, columns) == _settled(wanted, columns)


def _recorded(stored: StoredModel[Any], names: Iterable[str]) -> Identity:
    made = stored.model.provenance
    return made.get("settings") or _from_config(made["config"], names, _FIRST_PUBLISHED_WEIGHT)


def _seen_until(sample: Mapping[str, Any], end: str = "9999") -> dict[str, Any]:
    """To exclude a month that a fit never reached does not change it."""
    excluded = sorted({month for month in sample.get("exclude_months", ()) if month <= end})
    rest = {key: value for key, value in sample.items() if key != "exclude_months"}
    return rest | ({"exclude_months": excluded} if excluded else {})


def _from_config(config: Mapping[str, Any], names: Iterable[str], published_weight: float) -> Identity:
    models = {name: dict(config["models"].get(name, _FIRST_DEFAULTS)) for name in names}
    for name, model in models.items():
        model["event_weight"] = model["event_weight"] or (
            published_weight if name in PUBLISHED_MODELS else 1.0
        )
    return {
        "models": models,
        "sample": _seen_until(
            {key: value for key, value in config["sample"].items() if key != "min_defaults"}
        ),
        "default": config["default"],
        "period_months": config["panel"]["period_months"],
    }


def _settled(identity: Identity, columns: Collection[str]) -> Identity:
    default = DefaultSettings.model_validate(identity["default"])
    decided_by = default.decided_by or SpellRules.for_panel(columns, default).decided_by
    probation = SpellRules.for_panel(decided_by, default).probation_months
    return identity | {
        "default": identity["default"] | {"decided_by": list(decided_by), "probation_months": probation}
    }


def differing_keys(stored: StoredModel[Any], wanted: Identity, columns: Collection[str]) -> list[str]:
    """Where the config no longer has the split or the definition of default of a stored model."""
    then, now = (_settled(one, columns) for one in (_recorded(stored, wanted["models"]), wanted))
    split = [key for key in ("seed", "train_fraction") if then["sample"][key] != now["sample"][key]]
    return [*(f"sample.{key}" for key in split), *["[default]"] * (then["default"] != now["default"])]
