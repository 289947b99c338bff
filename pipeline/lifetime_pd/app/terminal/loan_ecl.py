"""The part of an explanation that shows a loan's stage, exposure, LGD and ECL."""

import math

from lifetime_pd.app.explain.loan import Booking
from lifetime_pd.app.terminal.loan_forecast import as_text
from lifetime_pd.app.terminal.page import BLANK, MONEY, Page, shown, table
from lifetime_pd.core import months
from lifetime_pd.core.sql import Row
from lifetime_pd.files.scenario_sets import WEIGHTED
from lifetime_pd.stats.ecl.policy import rules_in_force

_OWED = {"annuity": "which amortises", "linear": "which falls in equal parts", "bullet": "which stays whole"}


def weight_of(booking: Booking, scenario: str) -> str:
    return f"{100 * booking.weights.get(scenario, 1):.4g}%"


def show_stage(page: Page, booking: Booking) -> None:
    staged, settings, days = booking.staged, booking.ecl_run.config.staging, booking.days_past_due
    page.heading(f"Stage {staged['stage']}")
    rise = BLANK if staged["pd_multiple"] is None else f"{staged['pd_multiple']:,.2f} times"
    ago = {
        name: BLANK if (since := staged[f"months_since_{name}"]) is None else f"{since:.0f} months ago"
        for name in ("rule", "default")
    }
    found = {
        "days_past_due": "not known" if math.isnan(days) else f"{days:.0f}",
        **{
            rule: f"{column} = {as_text(booking.row.get(column))}"
            for rule, column in settings.flag_columns.items()
        },
        "pd_increase": BLANK if staged["grade_multiple"] else rise,
        "pd_increase_by_grade": f"{rise}, of {staged['grade_multiple']:g}"
        if staged["grade_multiple"]
        else BLANK,
        **dict.fromkeys(("pd_ceiling", "low_risk"), f"{booking.pds[WEIGHTED]['pd_12m']:.3%}"),
        "cure_after_default": ago["default"],
        "cure_period": ago["rule"],
        "contagion": staged["customer"] or BLANK,
    }
    rules = {
        "default": ("In default", "in default" if booking.row["in_default"] else "performing", "stage 3")
    }
    rules |= {name: (rule.name, found[name], rule.effect) for name, rule in rules_in_force(settings).items()}
    fired = staged["stage_reason"].split(", ")
    rows = [(*cells, "yes" if rule in fired else "no") for rule, cells in rules.items()]
    page.add(table(("Rule", "This loan", "Leads to", "Fired"), rows, text=range(4)))
    if staged["pd_annualised"] is not None:
        origin = months.label(staged["origination_month"])
        page.add(
            f"The lifetime PD is {staged['pd_annualised']:.3%} a year. At origination, in {origin}, "
            f"{shown(staged['pd_annualised_at_origination'], '.3%')} a year was expected of the same months."
            + " That month is a proxy: the loan is older than its first performing row."
            * staged["origination_is_proxy"]
        )


def show_ecl(page: Page, booking: Booking) -> None:
    page.heading("ECL")
    staged, weighted = booking.staged, booking.pds[WEIGHTED]
    if staged["ecl"] is None:
        causes = {
            "lgd": "no LGD (set ecl.lgd to a fraction, or to a column that is filled in)",
            "balance": "no balance",
        }
        lacking = " and ".join(cause for name, cause in causes.items() if staged[name] is None)
        page.add(f"There is no ECL, since the loan has {lacking}.")
        return
    _show_terms(page, booking)
    exposure = weighted["exposure"] if weighted["undrawn"] else staged["balance"]
    product = (
        f"{'Exposure' if weighted['undrawn'] else 'Balance'} {exposure:{MONEY}} x LGD {staged['lgd']:.2%}"
    )
    varies = weighted["lgd_12m"] is not None
    if staged["stage"] == 3:
        page.add(
            f"{product} = {staged['ecl']:{MONEY}}, "
            f"{'weighted over the scenarios' if varies else 'in every scenario'}."
        )
        return
    span, over = ("12m", "12 months") if staged["stage"] == 1 else ("lifetime", "its remaining life")
    repayment = "bullet" if weighted["is_behavioural_life"] else weighted["repayment"] or "annuity"
    owed = _OWED.get(repayment) or f"which amortises to a balloon of {weighted['bullet_share']:.1%}"
    page.add(
        f"{product} x discounted PD {weighted[f'discounted_pd_{span}']:.4%} = {staged['ecl']:{MONEY}}\n"
        f"In stage {staged['stage']} the discounted PD runs over {over}. It adds up each marginal PD, times "
        f"the share still owed, {owed}, discounted at {weighted['discount_rate']:.2%} a year."
    )

    def lgd(pds: Row, span: str) -> float:
        return float(pds[f"lgd_{span}"] if varies else staged["lgd"])

    rows = [
        (
            name,
            weight_of(booking, name),
            f"{pds[f'discounted_pd_{span}']:.4%}",
            *[f"{lgd(pds, span):.2%}"] * varies,
            *(
                format(exposure * lgd(pds, one) * pds[f"discounted_pd_{one}"], MONEY)
                for one in ("12m", "lifetime")
            ),
            format(pds["ecl"], MONEY),
        )
        for name, pds in booking.pds.items()
    ]
    headings = (
        "Scenario",
        "Weight",
        "Discounted PD",
        *["LGD"] * varies,
        "12-month ECL",
        "Lifetime ECL",
        "ECL",
    )
    page.add(table(headings, rows))


def _show_terms(page: Page, booking: Booking) -> None:
    staged, terms, collateral = booking.staged, booking.pds[WEIGHTED], booking.pd_run.config.ecl.collateral
    if terms["undrawn"]:
        share = 1 - staged["balance"] / terms["exposure"] if terms["exposure"] else 0
        page.add(
            f"Balance {staged['balance']:{MONEY}} + conversion factor {terms['conversion_factor']:.2%} x "
            f"undrawn {terms['undrawn']:{MONEY}} = exposure {terms['exposure']:{MONEY}}\nOf the ECL, "
            f"{share * staged['ecl']:{MONEY}} is on the undrawn part."
        )
    if collateral and terms["collateral"] is not None:
        moved = f", moved by {collateral.index} in each scenario" * bool(
            collateral.index and staged["stage"] < 3
        )
        page.add(
            "The LGD is the share of the exposure that collateral of "
            f"{terms['collateral']:{MONEY}}{moved}, less a haircut of {collateral.haircut:.1%}, leaves "
            f"uncovered; at least {collateral.floor:.1%}; times the {1 - collateral.cure_rate:.1%} of "
            "defaults that do not cure."
        )
