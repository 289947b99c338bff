"""A model as the config declares it, and whether a stored version still answers to that."""

from collections.abc import Collection
from dataclasses import dataclass
from itertools import product

from lifetime_pd.config import PUBLISHED_MODELS, Config, ModelSettings
from lifetime_pd.hashing import digest
from lifetime_pd.models.definition import PUBLISHED_EVENT_WEIGHT, ModelDefinition
from lifetime_pd.section import Section
from lifetime_pd.spells.rules import SpellRules
from lifetime_pd.warehouse.model_store import StoredModel


@dataclass
class DeclaredModel:
    """It has no stored version if it is yet to be fitted, or could not be."""

    name: str
    definition: ModelDefinition
    definition_hash: str
    inputs: tuple[str, ...]
    stored: StoredModel | None
    is_refit: bool = False
    """Whether it is to replace a version of the same definition."""


def matching_version(
    config: Config, columns: Collection[str], name: str, latest: StoredModel | None, *partners: str
) -> tuple[str, StoredModel | None]:
    """The hash of a model's definition, and its latest version if that has the same one.

    A model belongs to its sample and its definition of default: with another split it would be validated on
    loans that it was trained on. But writing out what a key's default comes to must not refit it. `partners`
    are the models that are fitted with it.
    """
    is_published, default = name in PUBLISHED_MODELS, config.default
    usual = {
        key: getattr(SpellRules.for_panel(columns, default.model_copy(update={key: None})), key)
        for key in ("probation_months", "decided_by")
    }
    settings, *others = (config.models.get(model, ModelSettings()) for model in (name, *partners))
    own = _spellings(settings, event_weight=PUBLISHED_EVENT_WEIGHT if is_published else 1.0)
    samples = [config.sample]
    if latest and latest.development_end == config.sample.development_end:
        samples.append(config.sample.model_copy(update={"development_end": None}))
    hashes = [
        digest(
            name if is_published else "",
            model.model_dump(exclude_defaults=True),
            sample.model_dump(exclude={"min_defaults"}, exclude_defaults=True),
            rules.model_dump(exclude_defaults=True),
            config.panel.period_months,
            *(other.model_dump(exclude_defaults=True) for other in others),
        )
        for model, sample, rules in product(own, samples, _spellings(default, **usual))
    ]
    return hashes[0], latest if latest and latest.definition_hash in hashes else None


def _spellings(section: Section, **usual: object) -> list[Section]:
    """The section, and its forms with each key that has its usual value left out or written out."""
    forms = [section]
    for key, value in usual.items():
        if (written := getattr(section, key)) in (None, value):
            other = value if written is None else None
            forms += [form.model_copy(update={key: other}) for form in forms]
    return forms
