"""The league at its shortest horizon, and who wins it."""

from duckdb import DuckDBPyConnection

from lifetime_pd.approaches.names import CONTENDERS
from lifetime_pd.terminal.page import Page, shown, table
from lifetime_pd.warehouse import fetch


def show_league(page: Page, db: DuckDBPyConnection) -> None:
    found = db.execute(
        "SELECT contender, horizon, expected_over_actual, auc, brier FROM league_table "
        "WHERE horizon = (SELECT min(horizon) FROM league_table) ORDER BY rank, contender"
    ).fetchall()
    if found:
        rows = [
            [CONTENDERS[name], *map(shown, figures, (".2f", ".3f", ".5f"))] for name, _, *figures in found
        ]
        headings = (
            f"League, out of time, {found[0][1]} months",
            "Expected over actual",
            "AUC",
            "Brier score",
        )
        page.add(table(headings, rows))
    # A loss is among the warnings.
    page.lines(
        fetch.column(db, "SELECT message FROM checks WHERE check_name = 'no_challenger_wins' AND passed")
    )
