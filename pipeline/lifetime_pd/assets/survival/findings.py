"""The book in plain words. Every number and every judgement here is read off the tables."""

from collections import Counter, defaultdict

from lifetime_pd.assets.survival import shape
from lifetime_pd.assets.survival.curve_section import CURVE
from lifetime_pd.core.sql import Row
from lifetime_pd.reporting.findings import Finding
from lifetime_pd.reporting.risk_sets import fewest_at_risk
from lifetime_pd.reporting.wording import ENDINGS, count, known, listing, month, percent, plural
from lifetime_pd.warehouse.reader import Results

_LIFETIME_MONTHS = 120


def book_findings(results: Results) -> list[Finding]:
    endings = Counter[str](dict(results.tuples("SELECT resolution, count(*) FROM spells GROUP BY 1")))
    curve = results.rows(CURVE, results.period_months)
    findings = [_size(results, endings.total())]
    if endings:
        findings += [_endings(endings), _censoring(results, endings)]
    if curve and endings["defaulted"]:
        fewest = fewest_at_risk([row["at_risk"] for row in curve])
        readable = [row for row in curve if row["at_risk"] >= fewest]
        findings += [_lifetime_risk(readable, curve), _shape(results, readable, curve)]
    return findings


def _size(results: Results, spells: int) -> Finding:
    panel = results.row("SELECT min(month) AS first, max(month) AS last, sum(loans) AS n FROM panel_months")
    loans = results.value("SELECT count(*) FROM loan_samples")
    if not loans:
        return Finding("The panel has no loans.", "", "data")
    first, last = month(panel["first"]), month(panel["last"])
    span = f"in {first} only" if first == last else f"each {results.period} from {first} to {last}"
    later = results.value("SELECT count(*) FROM spells WHERE spell_number > 1")
    cures = f", of which {later:,} began with a cure from an earlier default" if later else ""
    return Finding(
        f"The book has {plural(loans, 'loan')}, reported {span}.",
        f"Its {plural(panel['n'] or 0, 'row')} give {plural(spells, 'performing spell')}{cures}. "
        "A spell is an unbroken stretch out of default.",
        "data",
    )


def _endings(endings: Counter[str]) -> Finding:
    total = endings.total()
    parts = [
        f"{endings[ending]:,} {words} ({percent(endings[ending] / total)})"
        for ending, words in ENDINGS.items()
        if endings[ending]
    ]
    headline = (
        f"{percent(endings['defaulted'] / total)} of spells end in default."
        if endings["defaulted"]
        else "No spell ends in default, so default risk cannot be estimated."
    )
    return Finding(headline, f"The endings are {listing(parts)}.", "spells")


def _censoring(results: Results, endings: Counter[str]) -> Finding:
    if not endings["censored"]:
        return Finding("No spell is censored.", "The end of every spell was observed.", "spells")
    mean = results.value("SELECT avg(censoring_rate) FROM censoring_study")
    return Finding(
        f"{percent(endings['censored'] / endings.total())} of spells are censored.",
        "They were still performing when their history stopped, and count for as long as they were seen."
        + (f" Averaged over spell ages, the censoring rate is {percent(mean)}." if known(mean) else ""),
        "spells",
    )


def _lifetime_risk(readable: list[Row], curve: list[Row]) -> Finding:
    """At ten years, or at the nearest whole year that has enough spells at risk and a default before it."""
    candidates = [row for row in readable if row["cumulative_pd"] > 0] or curve[-1:]
    candidates = [row for row in candidates if row["month"] % 12 == 0] or candidates
    row = min(candidates, key=lambda row: abs(row["month"] - _LIFETIME_MONTHS))
    years, odd_months = divmod(row["month"], 12)
    span = plural(row["month"], "month") if odd_months else plural(years, "year")
    kaplan_meier, incidence = percent(row["cumulative_pd"]), percent(row["incidence_default"])
    band = ""
    if known(row["cumulative_pd_lower"]):
        band = f" (95% band {percent(row['cumulative_pd_lower'])} to {percent(row['cumulative_pd_upper'])})"
    if not row["incidence_exit"]:
        detail = f"Kaplan-Meier{band} and the cumulative incidence agree, as no loan left early by then."
    else:
        detail = (
            "That is the cumulative incidence, in which a loan that has settled or been written off can no "
            "longer default. Kaplan-Meier, which supposes that no loan leaves early, "
            f"gives {kaplan_meier}{band}."
        )
    if curve[0]["spell_period"] > 1:
        detail += f" No spell is seen before month {curve[0]['month']}, so both leave out any earlier risk."
    return Finding(
        f"The chance that a spell defaults within {span} is {incidence}.",
        f"{detail} The number of spells at risk by then is {count(row['at_risk'])}.",
        "term-structure",
    )


def _shape(results: Results, readable: list[Row], curve: list[Row]) -> Finding:
    defaults = sum(row["defaults"] for row in curve)
    trend = [
        shape.TrendPoint(row["month"], *(row[f"marginal_pd_smooth{end}"] for end in ("", "_lower", "_upper")))
        for row in readable
        if known(row["marginal_pd_smooth_lower"])
    ]
    if defaults < results.config.sample.min_defaults or len(trend) < 2:
        return Finding(
            "The data are too few to give the term-structure a shape.",
            f"It would rest on {plural(defaults, 'default')} and {plural(len(readable), results.period)} "
            "of spell time.",
            "term-structure",
        )
    headline, detail = shape.describe(trend, results.period)
    if trend[-1].month < curve[-1]["month"]:
        detail += f" The tail after month {trend[-1].month} is not read."
    # The smoother flattens a short peak, so the worst year is taken from the points themselves.
    years: dict[int, float] = defaultdict(float)
    for row in readable:
        years[-(-row["month"] // 12)] += row["marginal_pd"]
    if len(years) > 1:
        worst = max(years, key=years.__getitem__)
        detail += f" Unsmoothed, it is highest in year {worst}, where it adds up to {percent(years[worst])}."
    return Finding(headline, detail, "term-structure")
