"""Who wins the league, in words."""

from typing import NamedTuple

from lifetime_pd.assets.backtests.findings import is_calibrated
from lifetime_pd.core.sql import Row
from lifetime_pd.reporting.wording import decimal, known, listing, month, plural
from lifetime_pd.stats.approaches.names import CONTENDERS
from lifetime_pd.stats.forecast.names import DEFAULT_HAZARD

FEWEST_DEFAULTS = 20


class Verdict(NamedTuple):
    headline: str
    detail: str
    is_clear_loss: bool = False
    """Whether a rival beats the forecast by more than chance."""


def verdict(table: list[Row]) -> Verdict:
    """`table` holds the rows of `league_table`."""
    table = sorted(table, key=lambda row: (row["horizon"], row["rank"], row["contender"]))
    own = {row["horizon"]: row for row in table if row["contender"] == DEFAULT_HAZARD}
    if not own or len(own) == len(table):
        return Verdict("The data are too few to set the forecast against a rival.", "See the league's notes.")
    first = own[min(own)]
    setting = (
        f"All were fitted up to {month(first['cut_off'])} and tested after it on "
        f"{plural(first['loans'], 'validation loan')}."
    )
    if first["defaulted_loans"] < FEWEST_DEFAULTS:
        few = f"Only {first['defaulted_loans']} of them defaulted, so the ranks are mostly chance."
        return Verdict("The league has too few defaults to name a winner.", f"{setting} {few}")
    ahead = [row for row in table if row["contender"] != DEFAULT_HAZARD and row["brier_gap"] < 0]
    clear = [row for row in ahead if row["brier_gap_upper"] < 0]
    narrow = [row for row in ahead if row not in clear]
    if clear:
        headline = "A challenger beats the forecast."
    elif ahead:
        headline = "A challenger is ahead of the forecast, by no more than chance."
    else:
        headline = "No challenger beats the forecast."
    sentences = [setting]
    if clear:
        sentences.append(f"With a lower Brier score, beyond chance: {_named(clear)}.")
    if narrow:
        sentences.append(f"With a lower Brier score, within chance: {_named(narrow)}.")
    if not ahead:
        sentences.append("The forecast has the lowest Brier score at every horizon.")
    return Verdict(headline, " ".join([*sentences, *_other_measures(table, first)]), bool(clear))


def _named(rows: list[Row]) -> str:
    horizons: dict[str, list[str]] = {}
    for row in rows:
        horizons.setdefault(row["contender"], []).append(str(row["horizon"]))
    return "; ".join(f"{CONTENDERS[name]} at {listing(found)} months" for name, found in horizons.items())


def _other_measures(table: list[Row], own: Row) -> list[str]:
    rows = [row for row in table if row["horizon"] == own["horizon"] and known(row["auc"])]
    best = max(rows, key=lambda row: row["auc"], default=own)
    if best is own or best["auc"] <= own["auc"]:
        return []
    return [
        f"The best AUC at {own['horizon']} months is {decimal(best['auc'])} "
        f"({CONTENDERS[best['contender']]}), against the forecast's {decimal(own['auc'])}."
    ]


def own_showing(table: list[Row]) -> Verdict | None:
    """What the league says against the forecast itself. It may be the only test out of time."""
    own = sorted((row for row in table if row["contender"] == DEFAULT_HAZARD), key=lambda row: row["horizon"])
    if not own or own[0]["defaulted_loans"] < FEWEST_DEFAULTS:
        return None
    off = [row for row in own if known(ratio := row["expected_over_actual"]) and not is_calibrated(ratio)]
    blind = [str(row["horizon"]) for row in own if row["brier"] >= row["brier_no_information"]]
    sentences = []
    if off:
        ratios = listing(f"{row['expected_over_actual']:.2f}" for row in off)
        horizons = listing(str(row["horizon"]) for row in off)
        sentences.append(
            f"In the league, out of time, the forecast expects {ratios} times the defaults at {horizons} "
            "months."
        )
    if blind:
        where = "there" if off else "in the league"
        sentences.append(
            f"The forecast's Brier score {where} is no better than the actual rate's at {listing(blind)} "
            "months."
        )
    basis = f"It was fitted up to {month(own[0]['cut_off'])}, and not told the economy that followed."
    return Verdict(sentences[0], " ".join([*sentences[1:], basis])) if sentences else None
