"""The mapping from the user's headers and codes to ours, from their names and their values."""

import re
from collections.abc import Sequence
from contextlib import suppress

from lifetime_pd.app.drafting.draft import COLUMNS, DERIVE, ORIGINATION, PANEL, Draft, Section
from lifetime_pd.app.drafting.shapes import (
    draft_closure_by_last_payment,
    draft_one_row_a_loan,
    has_one_row_a_loan,
)
from lifetime_pd.app.drafting.sources import Source, Sources, distinct_values, first_values, list_files
from lifetime_pd.app.drafting.synonyms import (
    ABS_EE_CLOSURES,
    Meaning,
    guess_columns,
    guess_endings,
    holds_bands,
    holds_codes,
    is_abs_ee,
    letters,
    meaning_of,
    payments_in,
    unit_of,
)
from lifetime_pd.core import sql
from lifetime_pd.files import dates
from lifetime_pd.files.codes import code_of
from lifetime_pd.files.columns import (
    DERIVED_COLUMNS,
    REQUIRED,
    REQUIRED_OF_A_LOAN,
    STANDARD_COLUMNS,
    STATUS_COLUMNS,
    listed,
    plain,
    squeezed,
)
from lifetime_pd.files.shapes import UNNAMED_VALUE, MonthsAcross

_MOST_CODES = 40
_MONTHLY = ("loan_age", *STATUS_COLUMNS, "settled", "written_off", "balance", "arrears")
_FLAG = r"[01]([.,]0+)?|y|n|yes|no|t|f|true|false"
_FIGURE = r"-?\d+([.,]\d+)?"
_UNKNOWN = r"x|xx|u|unk|unknown|\?"
_NEEDS = {
    "loan_id": "Name the column that identifies a loan.",
    "month": "Name the column with the reporting date. A file with one row a loan, or with a month in each "
    "header as in BAL_202001, needs panel.shape instead.",
    "default_month": "Name the column with the date of default, or derive it under [panel.derive].",
    "months_in_arrears": "Name the column with the payments in arrears, or else give days_past_due, "
    "default_flag "
    "or default_event, or map a status under [panel.codes.<column>].",
}


def headers_of(sources: Sequence[Source]) -> list[str]:
    return list(
        {
            plain(header): header.strip()
            for source in sources
            for header in source.table.headers
            if header.strip()
        }.values()
    )


def draft_columns(draft: Draft, sources: Sources) -> bool:
    """Whether every column that a panel needs was found."""
    list_files(draft, PANEL, sources.panel, "The loans.")
    headers, is_by_loan = headers_of(sources.panel), has_one_row_a_loan(sources.panel)
    guessed = _guesses(headers)
    if is_by_loan:
        guessed = {
            ours: theirs for ours, theirs in guessed.items() if ours not in ("loan_age", "month")
        } | guess_endings(headers)
        dated = {
            ours: theirs[0]
            for ours, theirs in guessed.items()
            if ours.endswith("_month") and ours != "maturity_month"
        }
        draft_one_row_a_loan(draft, sources.panel, dated)
    for table in (one.table for one in sources.panel if isinstance(one.table, MonthsAcross)):
        guessed = {
            ours: theirs
            for ours, theirs in guessed.items()
            if ours not in _MONTHLY or theirs[0] in table.monthly_headers
        }
    month = guessed.get("month", [None])[0]
    looked_at = [
        theirs[0]
        for ours, theirs in guessed.items()
        if ours in ("month", *STATUS_COLUMNS, "settled", "written_off", "arrears")
    ]
    looked_at += [UNNAMED_VALUE] * (UNNAMED_VALUE in headers)
    taken = {theirs[0] for theirs in guessed.values()}
    coded = [header for header in headers if holds_codes(header) and header not in taken]
    seen = distinct_values(sources.panel, [*looked_at, *coded], month)
    counted = None
    if not (is_by_loan or coded or guessed.keys() & {*STATUS_COLUMNS}):
        counted = next(
            (one for one in (*guessed.get("arrears", ())[:1], UNNAMED_VALUE) if _are_counts(seen.get(one))),
            None,
        )
    if counted:
        guessed.pop("arrears", None)
        guessed["months_in_arrears"] = [counted]
    for ours in [ours for ours in guessed if ours not in ("month", "arrears") and guessed[ours][0] in seen]:
        form = _FLAG if STANDARD_COLUMNS[ours] == "flag" else _FIGURE
        found = seen[guessed[ours][0]]
        odd = [value for value in found if not re.fullmatch(f"{form}|{_UNKNOWN}", value.lower())]
        if odd and len(found) <= _MOST_CODES and any(re.search(r"[^\W\d]|\d-\d|\+", value) for value in odd):
            coded.append(guessed.pop(ours)[0])
        elif odd and STANDARD_COLUMNS[ours] == "flag":
            del guessed[ours]
    _map(draft, COLUMNS, guessed, headers)
    if counted:
        draft.guess(
            COLUMNS, "months_in_arrears", counted, "Its values are whole numbers, so they may count payments."
        )
    found_columns = {*guessed, *_draft_origination(draft, sources.origination, guessed)}
    has_status = not found_columns.isdisjoint(STATUS_COLUMNS)
    for header in coded:
        if len(seen[header]) <= _MOST_CODES and _draft_codes(
            draft, header, seen[header], found_columns, has_status, is_abs_ee(headers)
        ):
            found_columns.add("months_in_arrears")
    if month and not _draft_year_and_month(draft, headers, month, seen[month]):
        _draft_calendar(draft, month, seen[month])
    if "term" in guessed:
        _draft_term_in_words(draft, first_values(sources.panel[0], guessed["term"][0]))
    if is_by_loan:
        found_columns |= _given_by_codes(draft)
        if "closure_month" not in guessed and draft_closure_by_last_payment(draft, headers):
            found_columns.add("closure_month")
    lacking = [
        group[0]
        for group in (REQUIRED_OF_A_LOAN if is_by_loan else REQUIRED)
        if found_columns.isdisjoint(group)
    ]
    if lacking and letters(age := guessed.get("loan_age", [""])[0]) == "age":
        draft.guess(
            COLUMNS, "loan_age", age, "Is this the loan's age? If it is the borrower's, remove the line."
        )
    for ours in lacking:
        known = f" The columns are: {listed(headers)}." * (ours == lacking[0])
        draft.ask(COLUMNS, ours, "YourColumn", _NEEDS[ours] + known)
    if is_by_loan and "closure_month" not in found_columns:
        draft.lacks(
            COLUMNS,
            "closure_month",
            "YourColumn",
            "No date of closure was found, so every loan counts as open.",
        )
    return not lacking


def _given_by_codes(draft: Draft) -> set[str]:
    coded = (entries for section, entries in draft.sections.items() if section[:2] == ("panel", "codes"))
    meant = " ".join(str(entry.value) for entries in coded for entry in entries.values())
    return {ours for ours in ("default_flag", "written_off") if ours.removesuffix("_flag") in meant}


def _draft_term_in_words(draft: Draft, terms: list[str]) -> None:
    if terms and all(re.fullmatch(r"(?i)\d+ ?(months?|mths?|mos?|m)", one) for one in terms):
        draft.set(DERIVE, "term", "regexp_extract(term, '[0-9]+')", f"It is written as {terms[0]}.")


def _draft_year_and_month(draft: Draft, headers: Sequence[str], month: str, found: list[str]) -> bool:
    """Whether the months are those of a year that has its own column."""
    year = next((one for one in headers if re.fullmatch("(report(ing)?)?(year|yr)", letters(one))), None)
    if not (year and found and all(re.fullmatch(r"(0?[1-9]|1[0-2])(\.0+)?", one) for one in found)):
        return False
    number = "month::INTEGER" + " * 3" * ("quarter" in letters(month))
    comment = f"The reporting date is made from {year} and {month}, taken for those of the calendar."
    draft.guess(DERIVE, "month", f"make_date({sql.name(plain(year))}::INTEGER, {number}, 1)", comment)
    return True


def _are_counts(found: list[str] | None) -> bool:
    return bool(found) and all(re.fullmatch(r"-?\d{1,3}(\.0+)?", value) for value in found or ())


def _guesses(headers: Sequence[str]) -> dict[str, list[str]]:
    """Without an age or a term whose header names a unit that does not convert to whole periods."""
    wrong_units = {"loan_age": ("days", "years"), "term": ("days",)}
    return {
        ours: theirs
        for ours, theirs in guess_columns(headers).items()
        if unit_of(theirs[0]) not in wrong_units.get(ours, ())
    }


def _map(draft: Draft, section: Section, guessed: dict[str, list[str]], headers: Sequence[str]) -> None:
    comment = 'ours = "theirs", guessed from the names.'
    for ours, (theirs, *others) in guessed.items():
        if squeezed(theirs) != squeezed(ours):
            if others:
                draft.guess(section, ours, theirs, f"It could also be {' or '.join(others)}.")
            elif ours == "default_flag" and "def" not in letters(theirs):
                draft.guess(
                    section,
                    ours,
                    theirs,
                    "Does this mean that a loan is in default? If not, remove the line.",
                )
            else:
                draft.set(section, ours, theirs, comment)
                comment = ""
    taken = {theirs[0] for theirs in guessed.values()}
    for header in headers:
        if plain(header) in DERIVED_COLUMNS and header not in taken:
            draft.set(
                section,
                f"my_{plain(header)}",
                header,
                "Renamed, since the pipeline derives a column of this name.",
            )


def _draft_origination(draft: Draft, sources: Sequence[Source], in_panel: dict[str, list[str]]) -> list[str]:
    if not sources:
        return []
    list_files(draft, ORIGINATION, sources, "One row for each loan, joined to the panel by its id.")
    headers = headers_of(sources)
    guessed = _guesses(headers)
    if "month" in guessed:
        guessed.setdefault("origination_month", guessed["month"])
    # What changes from month to month cannot come from here, and an age is more likely the borrower's.
    kept = {
        ours: theirs
        for ours, theirs in guessed.items()
        if ours not in ("month", *_MONTHLY) and (ours == "loan_id" or ours not in in_panel)
    }
    _map(draft, (*ORIGINATION, "columns"), kept, headers)
    return list(kept)


def _draft_codes(
    draft: Draft, header: str, codes: list[str], found: set[str], has_status: bool, is_sec_form: bool
) -> bool:
    """Whether the codes can serve as the panel's status."""
    section, name = ("panel", "codes", plain(header)), plain(header)
    spelt = {code_of(code): code for code in codes}
    is_count = "months_in_arrears" in guess_columns([header])
    meanings: dict[str, Meaning | None] = {
        code: int(key) if is_count and key.isdecimal() else meaning_of(code)
        for key, code in sorted(spelt.items())
    }
    if is_sec_form and letters(header) == "zerobalancecode":
        for code, meaning in ABS_EE_CLOSURES.items():
            comment = (
                "The SEC's codes. A loan that is sold or transferred leaves as if settled, and a "
                "charge-off is a default."
            )
            draft.guess(section, code, meaning, comment * (code == "1"))
        return False
    is_ranged = any(re.search(r"\d\s*(-|to|\+)|[<>]", code) for code in codes)
    bands = payments_in(codes) if not has_status and (is_ranged or holds_bands(header)) else {}
    if bands:
        with_default: Meaning = ["default", "written_off"]
        meanings = {
            code: bands.get(code, with_default if one == "written_off" else one)
            for code, one in meanings.items()
        }
    tells_default = not has_status or ("default" in meanings.values() and "default_event" not in found)
    if not tells_default:
        # Another column says who is in default, so these need only say how a loan closes.
        if {"settled", "written_off"} & found:
            return False
        meanings = {
            code: "open" if one in ("performing", "default") else one for code, one in meanings.items()
        }
    if all(one in ("open", "performing", "unknown") for one in meanings.values()):
        return False
    if tells_default:
        meanings = {code: "performing" if one == "open" else one for code, one in meanings.items()}
    comment, how = (
        f"What each code of {name} means, guessed from its words.",
        (
            "Say what this and any other marked code means: a number of payments in arrears, or "
            '"performing", "default", "settled", "written_off", "open" or "unknown".'
        ),
    )
    for code, guessed in sorted(meanings.items(), key=lambda item: item[1] is None):
        if guessed is None:
            draft.ask(section, code, "unknown", how)
            how = "And this."
        else:
            (draft.guess if bands else draft.set)(section, code, guessed, comment)
            comment = ""
    return any(one is None or isinstance(one, int) or one == "default" for one in meanings.values())


def _draft_calendar(draft: Draft, header: str, found: list[str]) -> None:
    if not found or not all(re.fullmatch(r"-?\d{1,4}(\.0+)?", value) for value in found):
        return
    first, last = (int(end(map(float, found))) for end in (min, max))
    with suppress(ValueError):
        if first >= 1950 and dates.readings(last, dates.Calendar(None, 12)):
            draft.set(PANEL, "period_months", 12, f"{header} holds years.")
            return
    draft.ask(
        PANEL,
        "period_months",
        1,
        f"{header} counts periods, from {first} to {last}, and the file does not say how long one is. Take "
        "the # off the next line, and give 1 for months, 3 for quarters or 12 for years.",
    )
    draft.ask(
        PANEL,
        "month_origin",
        "2000-01",
        "Take the # off the next line, and give the month in which period 0 ends.",
    )
