"""One loan's explanation: what was booked, and then how it came about."""

from lifetime_pd.app.explain.history import worth_showing
from lifetime_pd.app.explain.loan import Booking, Explanation
from lifetime_pd.app.published import signed_words
from lifetime_pd.app.terminal.loan_ecl import show_ecl, show_stage, weight_of
from lifetime_pd.app.terminal.loan_forecast import PERIOD_NAMES, show_curves, show_drivers
from lifetime_pd.app.terminal.page import BLANK, MONEY, PROSE_WIDTH, Page, shown, table
from lifetime_pd.core import months
from lifetime_pd.core.sql import Row
from lifetime_pd.files.scenario_sets import WEIGHTED
from lifetime_pd.reporting.wording import plural

_SAMPLES = {
    "train": "It is in the training sample.",
    "validation": "It is in the validation sample, which no model is fitted on.",
}
# Column and heading, in order of preference
_ARREARS = {"days_past_due": "Days\npast due", "months_in_arrears": "Payments\nbehind"}


def show_loan(loan: Explanation) -> None:
    page, booking = Page(PROSE_WIDTH), loan.booking
    when = f" in {months.label(loan.month)}" if loan.month else ""
    page.add(f"{loan.title}: loan {loan.loan_id}{when}\n{_headline(loan)}")
    if loan.closed:
        page.add(f"The month was closed {signed_words(loan.closed)}. It is shown as it was signed.")
    if loan.periods:
        _history(page, loan)
    if booking:
        if booking.drivers:
            show_drivers(page, booking.drivers, loan.period_months)
        elif booking.not_replayed:
            page.heading("Inputs")
            lost = "The contributions" if booking.curves else "The contributions and the curve"
            page.add(f"{lost} cannot be shown. {booking.not_replayed}")
        if booking.curves:
            show_curves(page, booking.curves, loan.period_months)
        _pds(page, booking)
        show_stage(page, booking)
        show_ecl(page, booking)
        if booking.overlays:
            _overlays(page, booking.overlays)
        _provenance(page, booking)
    if loan.replaced:
        _replaced(page, loan.replaced)
    if loan.restated:
        _restated(page, loan.restated)


def _headline(loan: Explanation) -> str:
    if booking := loan.booking:
        pds, ecl = booking.pds[WEIGHTED], booking.staged["ecl"]
        text = (
            f"Stage {booking.staged['stage']}, 12-month PD {pds['pd_12m']:.3%}, lifetime PD "
            f"{pds['pd_lifetime']:.3%}, {'no ECL' if ecl is None else f'ECL {ecl:{MONEY}}'}."
        )
        if booking.overlays:
            text += f" Overlays add {sum(one['amount'] for one in booking.overlays):{MONEY}}."
    elif loan.month:
        text = "It is no longer booked in this month. What was booked before is shown below."
    else:
        text = (
            f"It has no PD, stage or ECL: it is open in no booked month, from {loan.first_booked:%Y-%m} on."
        )
    if loan.periods:
        last = loan.periods[-1]
        if last["row"]["closed"]:
            text += f" It was {last['status']} in {months.label(last['row']['month'])}."
        elif not last["booked"]:
            text += f" It was last seen in {months.label(last['row']['month'])}."
    return text


def _history(page: Page, loan: Explanation) -> None:
    page.heading("History")
    period = PERIOD_NAMES[loan.period_months]
    places = worth_showing(loan.periods, loan.month)
    some = ", of which the recent ones and each change of status or stage are shown"
    page.add(
        f"{plural(len(loan.periods), period)}{some * (len(places) < len(loan.periods))}. "
        + _SAMPLES.get(loan.sample or "", "")
    )
    arrears = [name for name in _ARREARS if name in loan.periods[0]["row"]][:1]
    rows, before = [], -1
    for at in places:
        row, booked = loan.periods[at]["row"], loan.periods[at]["booked"]
        if at > before + 1:
            rows.append(["..."])
        before = at
        rows.append(
            [
                months.label(row["month"]),
                loan.periods[at]["status"] + ", default" * bool(row["event"] and row["closed"]),
                *(shown(row[name], ".0f") for name in ("loan_age", "spell_number", *arrears)),
                shown(row.get("balance"), ",.0f"),
                *map(shown, map(booked.get, ("stage", "pd_12m", "ecl")), ("d", ".2%", ",.0f")),
            ]
        )
    headings = ["Month", "Status", "Age", "Spell", *(_ARREARS[name] for name in arrears), "Balance"]
    page.add(table([*headings, "Stage", "12-month\nPD", "ECL"], rows, text=(0, 1)))
    spells = [
        (
            str(spell["spell_number"]),
            *map(months.label, (spell["start_month"], spell["stop_month"])),
            f"{spell['entry_time'] + 1} to {spell['stop_time']}",
            spell["resolution"].replace("_", " ").replace("censored", "censored: performing when last seen"),
        )
        for spell in loan.spells
    ]
    if spells:
        page.add(table(("Spell", "From", "To", f"Its {period}s", "Ending"), spells, text=range(5)))


def _pds(page: Page, booking: Booking) -> None:
    page.heading("PD")
    weighted = booking.pds[WEIGHTED]
    if booking.row["in_default"]:
        page.add("The loan is in default, so its PD is 100% in every scenario and no model is applied.")
        return
    life = "a behavioural life" if weighted["is_behavioural_life"] else "the rest of its term"
    text = f"Over {life}, {plural(weighted['months_left'], 'month')}, it defaults, exits early or survives."
    if not booking.exit_model:
        text += " There is no model of exit, so no loan is taken to leave early."
    if WEIGHTED in booking.weights:
        text += " The month has no scenarios: any macro series reverts from its latest value to its mean."
    page.add(text)
    figures = ("pd_12m", "pd_lifetime", "exit_lifetime", "survival_lifetime")
    rows = [
        (name, weight_of(booking, name), *(f"{pds[figure]:.3%}" for figure in figures))
        for name, pds in booking.pds.items()
    ]
    page.add(table(("Scenario", "Weight", "12-month PD", "Lifetime PD", "Exit", "Survival"), rows))


def _overlays(page: Page, overlays: list[Row]) -> None:
    page.heading("Overlays")
    rows = [
        (
            one["overlay"],
            one["owner"],
            one["reason"],
            months.label(one["last_month"]),
            format(one["amount"], MONEY),
        )
        for one in overlays
    ]
    page.add(table(("Overlay", "Owner", "Reason", "Until", "Added to the ECL"), rows, text=range(4)))


def _restated(page: Page, restated: list[Row]) -> None:
    page.heading("Restated since the close")
    rows = [
        (months.label(one["data_month"]), one["field"], one["signed"] or BLANK, one["now"] or BLANK)
        for one in restated
    ]
    page.add(table(("Month", "Field", "Was", "Restated to"), rows, text=range(4)))


def _provenance(page: Page, booking: Booking) -> None:
    page.heading("Models and run")
    no_exit = booking.default_model.model.provenance.get("no_exit_model")
    lines = [f"Default: {booking.default_model}", f"Exit:    {booking.exit_model or f'none. {no_exit}'}"]
    if booking.pd_run.run_id == booking.ecl_run.run_id:
        lines.append(f"Run:     {booking.pd_run}")
    else:
        lines += [f"PD run:  {booking.pd_run}", f"ECL run: {booking.ecl_run}"]
    page.add("\n".join(lines))


def _replaced(page: Page, replaced: list[Row]) -> None:
    page.heading("Earlier figures for this month")
    styles = {"model_version": "d", "stage": "d", "pd_12m": ".3%", "pd_lifetime": ".3%", "ecl": MONEY}
    rows = [
        (
            row["run_id"][:8],
            f"{row['finished_at']:%Y-%m-%d %H:%M}",
            *(shown(row[name], style) for name, style in styles.items()),
        )
        for row in replaced
    ]
    headings = ("Run", "Booked (UTC)", "Version", "Stage", "12-month PD", "Lifetime PD", "ECL")
    page.add(table(headings, rows, text=(0, 1)))
    page.add(
        "\n".join(
            f"Run {row['replaced_by_run'][:8]} replaced {row['run_id'][:8]}: {row['reason'] or 'recomputed'}."
            for row in replaced
        )
    )
