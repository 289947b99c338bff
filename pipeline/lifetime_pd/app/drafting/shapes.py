"""The shape of the loan files, where they have no column of months."""

import re
from dataclasses import replace
from datetime import date
from itertools import chain

from lifetime_pd.app.drafting.draft import DERIVE, PANEL, Draft
from lifetime_pd.app.drafting.sources import Source, distinct_values
from lifetime_pd.app.drafting.synonyms import guess_endings, last_payment_in
from lifetime_pd.core import months, sql
from lifetime_pd.core.errors import InputError
from lifetime_pd.files.columns import ENDINGS, plain
from lifetime_pd.files.macro_periods import day_of
from lifetime_pd.files.named_months import in_doubt, months_in, order_in
from lifetime_pd.files.settings import PanelSettings
from lifetime_pd.files.shapes import in_shape

_USUAL, _ACROSS = PanelSettings(files=("",)), PanelSettings(files=("",), shape="one-column-a-month")
_NO_DATE = re.compile(r"(?<!\d)(9999|2999|2099|1900|1899|1753|0001)(?=\D|$|1231|0101)")
_ENDS_A_LOAN = re.compile("settled|written_off|default")


def shaped(draft: Draft, sources: list[Source]) -> list[Source]:
    """Each file of loans as a run will see it. Where one has months and statuses, the others are origination
    data."""
    if len(loans := [one for one in sources if "loan_id" in one.guessed]) == 1:
        sources = [_as_one_extract(one) if one is loans[0] else one for one in sources]
    has_panel = any("month" in one.guessed and "loan_id" in one.guessed and one.has_status for one in sources)
    names = [one.table.name for one in loans if "month" not in one.guessed and one.has_status]
    usual = _USUAL.model_copy(update={"date_order": _order_in_names(draft, names)})
    are_monthly = len({month for name in names for month, _ in months_in(name, usual.date_order)}) > 2
    found = []
    for source in sources:
        is_undated, headers = (
            "loan_id" in source.guessed and "month" not in source.guessed,
            source.table.headers,
        )
        across = {month for header in headers for month, _ in months_in(header, order_in(headers))}
        if is_undated and not has_panel and len(across) > 1:
            draft.set(PANEL, "shape", "one-column-a-month", "Its headers hold the months.")
            source = replace(source, table=in_shape(source.table, _ACROSS))
        elif "loan_id" in source.guessed and (
            not is_undated or (source.has_status and (are_monthly or not _has_endings(source)))
        ):
            try:
                own_month = {"month": source.guessed["month"][0]} if not is_undated else {}
                table = in_shape(source.table, usual.model_copy(update={"columns": own_month}))
                source = replace(source, table=table)
                _ = table.headers
            except InputError as error:
                raise InputError(f"{error} Write the config by hand, or rename the files.") from None
        found.append(source)
    return found


def _order_in_names(draft: Draft, names: list[str]) -> str | None:
    doubtful = next(filter(None, (in_doubt(name, None) for name in names)), None)
    if not (order := doubtful and order_in(names)):
        return None
    comment = f"For {doubtful} in a file's name, judged by the other names. It also applies inside the files."
    draft.guess(PANEL, "date_order", order, comment)
    return order


def _as_one_extract(source: Source) -> Source:
    if "month" not in source.guessed or not _has_endings(source):
        return source
    header = source.guessed["month"][0]
    dated = distinct_values([source], [header], None)[header]
    return replace(source, extracted_on=dated[0]) if len(dated) == 1 else source


def _has_endings(source: Source) -> bool:
    return "origination_month" in source.guessed and bool(guess_endings(source.table.headers))


def has_one_row_a_loan(sources: list[Source]) -> bool:
    return all(
        {"loan_id", "origination_month"} <= one.guessed.keys() and "month" not in one.guessed
        for one in sources
    )


def draft_one_row_a_loan(draft: Draft, sources: list[Source], dated: dict[str, str]) -> None:
    """`dated` gives the header of each of our columns of dates."""
    headers = [*dated.values(), *filter(None, [last_payment_in(sources[0].table.headers)])]
    seen = distinct_values(sources, headers, None)
    for ours in (ours for ours in ENDINGS if ours in dated):
        if none := [text for text in seen[dated[ours]] if _NO_DATE.search(text)]:
            draft.set((*PANEL, "missing"), ours, none, "This stands for no date.")
    stated = [one.extracted_on for one in sources if one.extracted_on]
    days = [day for text in stated or chain(*seen.values()) if (day := day_of(text))]
    named = [month for one in sources if not stated for month, _ in months_in(one.table.path.name)]
    latest = max((day for day in (*days, *named) if day <= date.today()), default=date.today())
    draft.set(
        PANEL, "shape", "one-row-a-loan", "There is no reporting date, so each row is a loan's whole life."
    )
    comment = "Give the month of the extract. This is the latest in the file or its name."
    draft.guess(PANEL, "as_of", months.label(latest), comment)


def draft_closure_by_last_payment(draft: Draft, headers: list[str]) -> bool:
    """Whether it could. Many lenders give a loan's status today, and no date but that of its last payment."""
    paid = last_payment_in(headers)
    for section, entries in draft.sections.items():
        ended = [code for code, entry in entries.items() if _ENDS_A_LOAN.search(str(entry.value))]
        if paid and ended and section[:2] == (*PANEL, "codes"):
            draft.guess(
                DERIVE,
                "closure_month",
                f"CASE WHEN {sql.name(section[2])} IN ({', '.join(map(sql.literal, ended))}) "
                f"THEN last_day({sql.name(plain(paid))}) END",
                "No date of closure was found, so a loan that has ended takes that of its last payment. A "
                "default then falls some months too early, and the latest ones may not show yet.",
            )
            return True
    return False
