"""Small books of scored spells: written out by hand, or drawn at random with every awkward feature."""

import numpy as np
import pandas as pd
from hypothesis import strategies as st

COLUMNS = ["loan_id", "month", "spell_number", "spell_period", "event", "closed", "hazard"]


def month_of(index):
    return pd.Timestamp(2020 + index // 12, index % 12 + 1, 1)


def spell(loan_id, hazards, *, first=1, ends="censored", number=1, month=0, period_months=1):
    """The rows of one spell. A hazard of None is a gap."""
    rows = []
    for step, hazard in enumerate(hazards):
        last = step == len(hazards) - 1
        if hazard is not None:
            ending = (int(last and ends == "defaulted"), last and ends == "settled")
            rows.append(
                (loan_id, month_of(month + step * period_months), number, first + step, *ending, hazard)
            )
    return rows


def book(*spells):
    return pd.DataFrame([row for rows in spells for row in rows], columns=COLUMNS)


@st.composite
def random_books(draw):
    """Shuffled rows with tied hazards, gaps, late entry and repeated defaults, and their period length."""
    period_months = draw(st.sampled_from([1, 3, 12]))
    loans = draw(st.integers(1, 25))
    longest = draw(st.sampled_from([1, 4, 16]))
    levels = draw(st.sampled_from([2, 30, 10**9]))
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    spells = []
    for loan in range(loans):
        month, first = int(random.integers(6)) * period_months, int(random.choice([1, 1, 1, 2, 5, 20]))
        for number in range(1, 4):
            hazards = list(random.integers(levels + 1, size=random.integers(1, longest + 1)) / levels)
            hazards[1:-1] = [None if random.random() < 0.2 else hazard for hazard in hazards[1:-1]]
            ends = random.choice(["defaulted", "settled", "censored"])
            timing = {"first": first, "month": month, "period_months": period_months}
            spells.append(spell(f"L{loan}", hazards, ends=ends, number=number, **timing))
            if ends != "defaulted" or random.random() < 0.3:
                break
            month, first = month + (len(hazards) + int(random.integers(3))) * period_months, 1
    return book(*spells).sample(frac=1, random_state=random), period_months


def spells_of(periods):
    """A list of rows for each spell, in order of period."""
    spells = {}
    for row in periods.sort_values("spell_period").itertuples():
        spells.setdefault((row.loan_id, row.spell_number), []).append(row)
    return list(spells.values())


def marginal_pds(periods):
    """Each row with its hazard times the chance of surviving the earlier rows of its spell."""
    return [
        (row, row.hazard * np.prod([1 - earlier.hazard for earlier in rows[:place]]))
        for rows in spells_of(periods)
        for place, row in enumerate(rows)
    ]


def reference_book(shared):
    """600 simulated spells, and their expected tAUC and Brier score by horizon."""
    periods = pd.read_csv(shared / "reference/scored_spells.csv").rename(columns={"spell": "loan_id"})
    return periods.assign(spell_number=1), pd.read_csv(shared / "reference/scored_spells_expected.csv")
