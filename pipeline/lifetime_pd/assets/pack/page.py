"""The validation pack and the month-end report. Each is one HTML page that needs no other file, no network
and no script."""

import re
from base64 import b64encode
from collections.abc import Sequence
from functools import cache, cached_property
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from lifetime_pd.assets.forecast import booked
from lifetime_pd.assets.pack import findings_section, summary_section
from lifetime_pd.assets.pack.chapters import CHAPTERS, FINDINGS, SOURCES, Content
from lifetime_pd.assets.pack.ranked_warnings import ranked_warnings
from lifetime_pd.assets.pack.sources_section import sources
from lifetime_pd.assets.pack.verdict import verdict
from lifetime_pd.core.sql import Row
from lifetime_pd.engine.asset import Asset
from lifetime_pd.reporting import small_charts, wording
from lifetime_pd.warehouse.reader import Results
from lifetime_pd.warehouse.store import PACK

_SOURCE = re.compile(r'<code class="from">(\w+)</code>')


class Figures:
    """Numbers the figures in the order in which the page places them."""

    def __init__(self, results: Results) -> None:
        self._rows = results.rows("FROM figures ORDER BY asset, position")
        self.placed: list[Row] = []

    def place(self, asset: str) -> list[Row]:
        start = len(self.placed)
        for row in (row for row in self._rows if row["asset"] == asset):
            self.placed.append(row | {"png": b64encode(row["png"]).decode(), "number": len(self.placed) + 1})
        return self.placed[start:]


class Reports:
    """`assets` lets the pack name the one behind each table."""

    def __init__(self, results: Results, assets: Sequence[Asset] = (), notice: str = "") -> None:
        self._results, self._assets = results, assets
        self.verdict = verdict(results)
        self.warnings = ranked_warnings(results, self.verdict)
        self._shared = {
            "title": results.config.title,
            "run_id": results.run_id,
            "notice": notice,
            "period": results.period,
            "studies": {row["study"]: row for row in results.rows("FROM study_status")},
            "not_booked": booked.why_nothing_is_booked(results),
            "summary": summary_section.content(results, self.verdict, self.warnings),
        }

    @cached_property
    def _contents(self) -> dict[str, Content | None]:
        sections = (one for chapter in CHAPTERS.values() for one in chapter)
        return {FINDINGS.anchor: findings_section.content(self._results, self.warnings)} | {
            one.anchor: one.content(self._results) for one in sections if one.content
        }

    def _render(self, template: str, **values: object) -> Markup:
        return Markup(environment().get_template(f"{template}.html.jinja").render(self._shared | values))

    def pack(self) -> str:
        figures = Figures(self._results)
        bodies = {
            anchor: self._render(anchor, content=content, figures=figures)
            for anchor, content in self._contents.items()
            if content is not None
        }
        named = {*_SOURCE.findall("".join(bodies.values()))}
        bodies[SOURCES.anchor] = self._render(
            SOURCES.anchor, content=sources(self._results, self._assets, named)
        )
        return _linked(self._render("page", chapters=CHAPTERS, bodies=bodies, figures=figures.placed), "")

    def month_end(self) -> str:
        return _linked(self._render("month-end", contents=self._contents, pack=PACK), PACK)


def _linked(page: str, pack: str) -> str:
    return _SOURCE.sub(rf'<a href="{pack}#source-\1">\g<0></a>', str(page))


@cache
def environment() -> Environment:
    package = Path(__file__).parents[2]
    made = Environment(
        loader=FileSystemLoader([package / "reporting", *sorted(package.glob("assets/*/"))]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    made.filters.update(
        loans_of=wording.loans_of,
        plural=wording.plural,
        month=wording.month,
        percent=wording.percent,
    )
    made.globals.update(zip=zip, frame=small_charts)
    return made
