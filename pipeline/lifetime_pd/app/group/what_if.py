"""A what-if in each portfolio, added up with contagion between them."""

import glob
from collections.abc import Callable, Sequence
from contextlib import closing
from pathlib import Path

from lifetime_pd.app.export.destination import staged
from lifetime_pd.app.group import totals
from lifetime_pd.app.group.config import Group, load_group
from lifetime_pd.app.group.consolidation import after_contagion, published_members, run_since
from lifetime_pd.app.group.page import page
from lifetime_pd.app.published import require_results
from lifetime_pd.app.terminal.page import Page, shown
from lifetime_pd.app.terminal.page import table as terminal_table
from lifetime_pd.app.what_if.changes import parse_setting
from lifetime_pd.app.what_if.trial import FILES, try_out
from lifetime_pd.core import months, sql
from lifetime_pd.core.errors import InputError
from lifetime_pd.core.sql import Row
from lifetime_pd.engine.refresh import Progress
from lifetime_pd.files.toml_files import overlaid, read_toml
from lifetime_pd.reporting.tables import Table, code, label, number, table
from lifetime_pd.reporting.wording import change, count, money
from lifetime_pd.warehouse.owner import check_owner
from lifetime_pd.warehouse.reader import Reader

_COMPARED = """
    SELECT coalesce({by}::VARCHAR, 'Group') AS part,
        count(*) FILTER (NOT is_tried AND stage = 2) AS stage_2_booked,
        count(*) FILTER (is_tried AND stage = 2) AS stage_2,
        coalesce(fsum(ecl) FILTER (NOT is_tried), 0) AS ecl_booked,
        coalesce(fsum(ecl) FILTER (is_tried), 0) AS ecl_tried,
        ecl_tried - ecl_booked AS change
    FROM (
        SELECT portfolio, stage, ecl, false AS is_tried FROM loan_ecl WHERE month = ?
        UNION ALL SELECT portfolio, stage, ecl, true FROM tried
    )
    GROUP BY ROLLUP ({by}) ORDER BY {by} NULLS LAST
"""
_HEADINGS = {
    "stage_2_booked": "Stage 2 loans, booked",
    "stage_2": "Stage 2 loans, what if",
    "ecl_booked": "ECL, booked",
    "ecl_tried": "ECL, what if",
    "change": "Change",
}


def _is_shared(setting: str, group: Group) -> bool:
    return setting.startswith("overlays.") and bool(
        parse_setting(setting)["overlays"].keys() & group.settings.overlays.keys()
    )


def try_group(
    group: Group,
    name: str,
    settings: Sequence[str],
    shocks: Sequence[str],
    other: Path | None,
    progress: Progress,
) -> Callable[[], None]:
    """A setting that begins with a portfolio's name is for that one alone. Returns what shows the result."""
    check_owner(store := group.store, group.path)
    require_results(store, group.path)
    instead = load_group(other) if other else group
    if instead.members.keys() != group.members.keys():
        raise InputError(
            f"--config {other}: it must list portfolios of the same names: {', '.join(group.members)}."
        )
    # An amount is shared out over the group, so its overlays are changed there and not in each portfolio.
    of_group, tables = [one for one in settings if _is_shared(one, instead)], read_toml(instead.path)
    for one in of_group:
        tables = overlaid(tables, parse_setting(one))
    shared = (instead.path, tables) if other or of_group else None
    with closing(store.read()) as db:
        warehouse, pages, loans, warnings = Reader(db), list[Row](), list[str](), list[str]()
        if waiting := totals.waiting(warehouse):
            raise InputError(
                f"{waiting} A what-if takes each portfolio's latest month, so try it on one of them."
            )
        with published_members(group) as members:
            warnings += filter(None, [run_since(group, warehouse, members)])
        tries_overlays = bool(of_group) or instead.settings.overlays != group.settings.overlays
        for member, path in group.members.items():
            own = [
                one.removeprefix(f"{member}.")
                for one in settings
                if one.partition(".")[0] not in group.members.keys() - {member} and one not in of_group
            ]
            comparison, files = try_out(path, name, own, shocks, instead.members[member], progress, shared)
            pages.append({"portfolio": member, "page": files[0]})
            warnings += [f"{member}: {one}" for one in comparison.warnings]
            tries_overlays |= any(row["key"].startswith("overlays.") for row in comparison.differences)
            loans.append(
                f"SELECT {sql.literal(member)} AS portfolio, * FROM "
                f"read_parquet({sql.literal(glob.escape(str(files[1])))})"
            )
        if tries_overlays:
            warnings.insert(0, "These figures are the modelled ECL, and leave out the change of overlays.")
        month = totals.latest_month(warehouse)
        db.execute(f"CREATE TEMP TABLE alone AS {' UNION ALL '.join(loans)}")
        db.execute(f"CREATE TEMP TABLE tried AS SELECT * EXCLUDE is_marked FROM ({after_contagion('alone')})")
        if warehouse.column("SELECT DISTINCT month FROM tried") != [month]:
            raise InputError(
                f"{group.path}: a portfolio has booked a later month since. Run lifetime-pd run first."
            )
        by = {key: warehouse.rows(_COMPARED.format(by=key), month) for key in ("portfolio", "stage")}
        whole, files = by["portfolio"][-1], [store.what_ifs / name / one for one in FILES]
        headline = (
            f"The group's ECL would be {whole['ecl_tried']:,.0f}, against {whole['ecl_booked']:,.0f} as "
            "booked."
        )
        with staged(files) as scratch:
            kicker = f"{group.settings.name}, {months.label(month)}. Nothing here is booked."
            html = page(
                f"What if: {name}",
                kicker,
                "A what-if",
                headline=headline,
                notice=" ".join(warnings),
                sections=_sections(by, pages),
            )
            (scratch / files[0].name).write_text(html, encoding="utf-8")
            db.sql("FROM tried ORDER BY portfolio, loan_id").write_parquet(str(scratch / files[1].name))

    def show() -> None:
        screen = Page()
        screen.lines([headline])
        rows = [(row["part"], *(shown(row[key], "z,.0f") for key in _HEADINGS)) for row in by["portfolio"]]
        screen.add(terminal_table((months.label(month), *_HEADINGS.values()), rows))
        screen.warnings(warnings)
        screen.lines(map(str, files))

    return show


def _sections(by: dict[str, list[Row]], pages: list[Row]) -> dict[str, list[Table]]:
    columns = [
        number(heading, key, change if key == "change" else count if "stage" in key else money)
        for key, heading in _HEADINGS.items()
    ]
    return {
        "ECL": [
            table(f"By {key}", "loan_ecl", rows, [label(key.capitalize(), "part"), *columns])
            for key, rows in by.items()
        ],
        "Each portfolio's own page": [
            table(
                "With its settings, segments and loans",
                "runs",
                pages,
                [label("Portfolio", "portfolio"), code("Page", "page")],
            )
        ],
    }
