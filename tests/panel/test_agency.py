import re

import pandas as pd
import pytest

from lifetime_pd import InputError, build_spells, read_panel
from panel.agency_files import RELEASES, agency_files
from panel.books import notes, read
from panel.forms import zipped

FREDDIE, SINGLE, PAIR = "Freddie Mac, 2025", "Fannie Mae, 110", "Fannie Mae, 2018"


def panel(folder, files, layout):
    folder.mkdir(exist_ok=True)
    for name, content in files.items():
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return read_panel(folder / "*", layout=layout)


@pytest.mark.parametrize("release", RELEASES)
def test_every_release_gives_the_same_spells(tmp_path, release):
    rows = panel(tmp_path, *agency_files(release))
    spells = build_spells(rows, zero_balance="open").spells.sort_values("loan_id")
    assert spells["resolution"].tolist() == ["censored", "settled", "defaulted", "defaulted", "censored"]
    # Signed in January, so February is period 2.
    assert spells["stop_time"].tolist() == [10, 9, 6, 5, 5]
    assert (spells["entry_time"] == 1).all()
    loans = rows.groupby("loan_id").first()
    assert loans[["credit_score", "ltv", "dti"]].iloc[0].tolist() == [600, 50, 20]
    assert loans[["credit_score", "ltv", "dti"]].iloc[1].isna().all()
    assert set(loans["interest_rate"]) == {0.045}
    assert set(loans["maturity_month"]) == {pd.Timestamp("2049-02-01")}
    assert not (rows["balance"] == 0).any()


@pytest.mark.parametrize(
    ("release", "found"),
    [
        ("Freddie Mac, May 2021", ["30 fields, as in the May 2021", "31 fields, as in the 2021"]),
        ("Freddie Mac, Release 47", ["35 fields, as in Release 47", "31 fields, as in Release 47"]),
        ("Fannie Mae, 113", ["113 fields, as in the December 2025"]),
    ],
)
def test_the_release_is_detected(tmp_path, release, found):
    files, layout = agency_files(release)
    source = read(tmp_path, files, f'layout = "{layout}"')
    said = [note.text for note in notes(source) if note.text.startswith("Read as")]
    assert all(part in text for part, text in zip(found, said, strict=True))
    assert "credit_score + ltv + dti" in source.config.hazard_models()["agency"].formula


def each(change):
    return lambda files: {name: change(content) for name, content in files.items()}


COPIES = {
    "zipped": lambda files: {"loans.zip": zipped(files)},
    "header with a field too many": each(
        lambda text: (
            "|".join(f"F_{'x' * at}" for at in range(text.partition("\n")[0].count("|") + 2)) + "\n" + text
        )
    ),
    "NULL and 360.0": each(lambda text: text.replace("||", "|NULL|").replace("|360|", "|360.0|")),
    "negative statuses": each(
        lambda text: text.replace("|XX|", "|-1|").replace("|X|", "|-2|").replace("|RA|", "|R|")
    ),
    "out of order": each(lambda text: "\r\n".join(reversed(text.splitlines()))),
    "a spare origination row": lambda files: {
        name: text + agency_files(PAIR, [[]] * 6)[0][name] if "Acq" in name else text
        for name, text in files.items()
    },
}


@pytest.mark.parametrize("release", [FREDDIE, SINGLE, PAIR])
@pytest.mark.parametrize("form", COPIES)
def test_copies_that_people_pass_around(tmp_path, release, form):
    files, layout = agency_files(release)
    pd.testing.assert_frame_equal(
        panel(tmp_path / "copy", COPIES[form](files), layout), panel(tmp_path / "clean", files, layout)
    )


def test_an_age_that_restarts_on_modification_does_not_restart_the_spell(tmp_path):
    files, layout = agency_files(FREDDIE)
    files["loans_svcg.txt"] = files["loans_svcg.txt"].replace("|008|352|||", "|000|480||Y|")
    periods = build_spells(panel(tmp_path, files, layout)).periods.query("loan_id == 'F19Q10000000'")
    assert periods[["spell_period", "modified"]].tail(2).to_numpy().tolist() == [[9, 0], [10, 1]]


@pytest.mark.parametrize(
    ("release", "change", "layout", "message"),
    [
        (
            FREDDIE,
            each(lambda text: text.replace("|06|", "|42|")),
            None,
            r"line 33, field 9 \(zero-balance code\): '42' is not a known code",
        ),
        (
            FREDDIE,
            lambda files: {"a.txt": files["loans_svcg.txt"]},
            None,
            "there is no Freddie Mac origination file to go with it",
        ),
        (SINGLE, dict, "freddie-mac", 'this is a Fannie Mae single file, but panel.layout is "freddie-mac"'),
        (SINGLE, each(lambda text: text[:-80]), None, r"line 33 has \d+ fields where the others have 110"),
        (PAIR, each(lambda text: re.sub(r"\b10{9}\d\d\b", "1E+11", text)), None, "has lost digits"),
        (
            PAIR,
            each(lambda text: "loan_id,month\n1,2020-01\n"),
            None,
            "does not start with rows in a Fannie Mae layout",
        ),
    ],
)
def test_bad_agency_files(tmp_path, release, change, layout, message):
    files, own = agency_files(release)
    with pytest.raises(InputError, match=message):
        panel(tmp_path, change(files), layout or own)
