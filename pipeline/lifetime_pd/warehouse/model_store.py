"""Every version of every model: those in the warehouse, and any files in models/ that it has not met."""

import json
import re
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from duckdb import DuckDBPyConnection

from lifetime_pd.errors import InputError
from lifetime_pd.hashing import digest
from lifetime_pd.models.model import HazardModel
from lifetime_pd.panel.encodings import read_text


@dataclass(frozen=True)
class StoredModel:
    name: str
    version: int
    text: str
    model: HazardModel

    @property
    def hash(self) -> str:
        return digest(self.version, self.text)

    @property
    def definition_hash(self) -> str:
        return str(self.model.provenance["definition_hash"])

    @property
    def development_end(self) -> date:
        return date.fromisoformat(self.model.provenance["development_end"])


class ModelStore:
    def __init__(self, db: DuckDBPyConnection, folder: Path) -> None:
        self._folder = folder
        self._parsed: dict[tuple[str, int], StoredModel] = {}
        rows = db.execute("SELECT model, model_version, file FROM model_versions").fetchall()
        self._texts: dict[tuple[str, int], str] = {(name, version): text for name, version, text in rows}
        for path in sorted(folder.glob("*/v*.json")):
            if match := re.fullmatch(r"v([1-9]\d{0,5})", path.stem):
                self._meet((path.parent.name, int(match[1])), path)

    def _meet(self, key: tuple[str, int], path: Path) -> None:
        text = read_text(path)
        recorded = self._texts.get(key)
        if recorded is None:
            _parse(text, path)
            self._texts[key] = text
        elif text != recorded and _content(text) != json.loads(recorded):
            raise InputError(
                f"{path}: this is not the version {key[1]} of '{key[0]}' that the warehouse records, and a "
                "fitted model may not change. Delete the file to get the recorded one back; to change the "
                "model, edit the config."
            )

    def get(self, name: str, version: int) -> StoredModel:
        if (name, version) not in self._parsed:
            path = self._folder / name / f"v{version}.json"
            if (text := self._texts.get((name, version))) is None:
                raise InputError(
                    f"{path}: this file is missing, and another model needs it. Restore it, or refit."
                )
            self._parsed[name, version] = StoredModel(name, version, text, _parse(text, path))
        return self._parsed[name, version]

    def latest(self, name: str) -> StoredModel | None:
        version = self._last_version(name)
        return self.get(name, version) if version else None

    def add(self, name: str, model: HazardModel) -> StoredModel:
        version = self._last_version(name) + 1
        provenance = {"model_version": version, **model.provenance}
        self._texts[name, version] = model.model_copy(update={"provenance": provenance}).to_json()
        return self.get(name, version)

    def save(self, db: DuckDBPyConnection) -> None:
        known = set(db.execute("SELECT model, model_version FROM model_versions").fetchall())
        for name, version in sorted(self._texts.keys() - known):
            stored = self.get(name, version)
            made = stored.model.provenance
            db.execute(
                "INSERT INTO model_versions VALUES (?, ?, ?, ?, ?, ?, ?)",
                [
                    name,
                    version,
                    made["fitted_at"],
                    stored.development_end,
                    made["data_hash"],
                    stored.text,
                    made["run_id"],
                ],
            )

    def _last_version(self, name: str) -> int:
        return max((version for model, version in self._texts if model == name), default=0)


def _content(text: str) -> object:
    try:
        return json.loads(text)
    except ValueError:
        return None


def _parse(text: str, path: Path) -> HazardModel:
    model = HazardModel.from_json(text, source=str(path))
    if (
        not {"definition_hash", "data_hash", "development_end", "fitted_at", "run_id"}
        <= model.provenance.keys()
    ):
        raise InputError(
            f"{path}: this model has no record of the run that fitted it. Remove the file, and declare the "
            "model in the config."
        )
    return model
