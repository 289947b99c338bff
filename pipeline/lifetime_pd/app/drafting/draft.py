"""A config in the making: its keys, the comment on each, and the TOML text."""

import json
import re
import textwrap
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from lifetime_pd.config import Config, config_at

_WIDTH = 110
_ORDER = ("panel", "macro", "scenarios", "forecast", "sample", "ecl", "models")
_OPENING = (
    "Drafted by lifetime-pd init. Each comment says what was guessed, and EDIT marks what you must check.",
    "Paths are relative to this file. docs/reference/config.md lists every key.",
)

Section = tuple[str, ...]
PANEL, COLUMNS, ORIGINATION = ("panel",), ("panel", "columns"), ("panel", "origination")
DERIVE = ("panel", "derive")


@dataclass
class Entry:
    value: object
    comment: str = ""
    is_set: bool = True
    """If not, the line is written as a comment."""
    needs_edit: bool = False
    is_tried: bool = True
    """Whether the files are read with this value meanwhile."""


class Draft:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.sections: dict[Section, dict[str, Entry]] = {}

    def set(self, section: Section, key: str, value: object, comment: str = "") -> None:
        self.sections.setdefault(section, {})[key] = Entry(value, comment)

    def offer(self, section: Section, key: str, value: object, comment: str) -> None:
        self.sections.setdefault(section, {})[key] = Entry(value, comment, is_set=False)

    def ask(self, section: Section, key: str, example: object, comment: str, *, is_set: bool = False) -> None:
        self.sections.setdefault(section, {})[key] = Entry(example, comment, is_set, needs_edit=True)

    def guess(self, section: Section, key: str, value: object, comment: str) -> None:
        """For one that moves a figure."""
        self.ask(section, key, value, comment, is_set=True)

    def lacks(self, section: Section, key: str, example: object, comment: str) -> None:
        self.sections.setdefault(section, {})[key] = Entry(
            example, comment, False, needs_edit=True, is_tried=False
        )

    def drop(self, section: Section, key: str) -> None:
        self.sections.get(section, {}).pop(key, None)

    @property
    def edits(self) -> list[str]:
        return [
            f"{'.'.join((*section, key))}: {entry.comment}"
            for section, entries in self.sections.items()
            for key, entry in entries.items()
            if entry.needs_edit and entry.comment
        ]

    def trial(self) -> Config:
        """The config that the examples would make, which serves to look at the files."""
        tables: dict[str, Any] = {}
        for section, entries in self.sections.items():
            for key, entry in entries.items():
                if entry.is_set or (entry.needs_edit and entry.is_tried):
                    table = tables
                    for name in section:
                        table = table.setdefault(name, {})
                    table[key] = entry.value
        return config_at(self.path, tables)

    def text(self) -> str:
        lines = [f"# {line}" for line in _OPENING]
        for section in sorted(
            self.sections, key=lambda section: (_ORDER.index(section[0]), len(section) > 1)
        ):
            entries = self.sections[section]
            if entries:
                lines += ["", f"[{'.'.join(map(_key, section))}]"]
            for key, entry in entries.items():
                comment = re.sub(
                    r"[\0-\x1f\x7f]", " ", "EDIT: " * bool(entry.needs_edit and entry.comment) + entry.comment
                )
                lines += textwrap.wrap(
                    comment, _WIDTH, initial_indent="# ", subsequent_indent="# ", break_on_hyphens=False
                )
                lines.append(f"{'' if entry.is_set else '# '}{_key(key)} = {_value(entry.value)}")
        return "\n".join(lines) + "\n"


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z_][\w-]*", key, re.ASCII) else _value(key)


def _value(value: object) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_key(key)} = {_value(one)}" for key, one in value.items()) + " }"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
