"""The numbers behind the report's figures: an index, and each table that a figure names."""

from itertools import count

from lifetime_pd.app.export.tables import Table
from lifetime_pd.app.published import Published
from lifetime_pd.core import sql

# Excel allows 31 characters. The rest is room for a number.
_LONGEST_TITLE = 28


def figure_tables(published: Published, beside: list[Table]) -> list[Table]:
    """The index comes first. No sheet takes the name of one that it stands `beside`."""
    query = sql.read(__file__, "figures.sql")
    figures: dict[str, list[str]] = {}
    for row in published.rows(query):
        if row["source"]:
            figures.setdefault(row["source"], []).append(row["title"])
    taken = {"about", "figures", *(table.title.lower() for table in beside)}
    sources = []
    for name, titles in figures.items():
        title = _free_title(name, taken)
        taken.add(title.lower())
        described = published.store.layout.relations.get(name)
        about = f"{described.description} " if described and described.is_table else ""
        about += f"Behind: {'; '.join(titles)}."
        sources.append(Table(name, title, about, f"FROM {sql.name(name)} ORDER BY ALL", as_stored=True))
    about = "Each figure of the latest run's report, and the tables that hold its numbers. Those follow."
    links = {table.name: table.title for table in sources}
    return [Table("figures", "Figures", about, query, links={"source": links}), *sources]


def _free_title(name: str, taken: set[str]) -> str:
    stem = name[:_LONGEST_TITLE]
    titles = (stem if number == 1 else f"{stem}~{number}" for number in count(1))
    return next(title for title in titles if title.lower() not in taken)
