"""A small clean panel, and ways to write it that must all read the same."""

import io
import zipfile

import numpy as np
import pandas as pd

from panel.books import read, rows


def _clean():
    rng, months = np.random.default_rng(5), pd.date_range("2018-10-01", periods=8, freq="MS")
    loans = ["007", "7", "12345678901234567890", "12345678901234567891", "B-2"]
    frame = pd.DataFrame([(loan, month) for loan in loans for month in months], columns=["loan_id", "month"])
    return frame.assign(
        loan_age=np.tile(np.arange(1, 9), 5),
        days_past_due=rng.choice([0, 30, 90], 40),
        settled=np.tile([0] * 7 + [1], 5),
        term=360,
        balance=np.append(rng.integers(50_000, 200_000_000, 38) / 100, [np.nan, -12.5]),
        interest_rate=rng.integers(50, 1500, 40) / 10_000,
        region=rng.choice(["north east", "île", "south"], 40),
        insured=rng.integers(0, 2, 40),
    )


CLEAN = _clean()


def csv(frame=CLEAN, **options):
    return frame.to_csv(**{"index": False, "lineterminator": "\n"} | options)


def written(column, form, frame=CLEAN):
    return frame.assign(**{column: frame[column].map(form, na_action="ignore")})


def zipped(members):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return packed.getvalue()


def workbook(sheets, **options):
    content = io.BytesIO()
    with pd.ExcelWriter(content, engine="xlsxwriter") as writer:
        for name, frame in sheets.items():
            frame.to_excel(writer, sheet_name=name, index=False, **options)
    return content.getvalue()


def typed(source):
    """The rows in order, and the hashes from which a refresh decides that nothing has changed."""
    return sorted(rows(source), key=lambda row: (row["loan_id"], row["month"])), source.hashes, source.kinds


def assert_reads_as_clean(folder, files, settings="", clean=CLEAN):
    source = read(folder / "other", files, settings)
    assert typed(source) == typed(read(folder / "clean", {"loans.parquet": clean}))
    return source
