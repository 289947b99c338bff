"""Invented loans, written in each agency layout. Positions count from 1."""

import pandas as pd

START = pd.Period("2019-01", "M")
# Status and zero-balance code, month by month from the month before the first payment.
LOANS = {
    "stays": [(0, None)] * 9,
    "prepays": [(0, None)] * 7 + [(None, 1)],
    "defaults": [(0, None), (0, None), (1, None), (2, None), (3, None), (4, None), (None, 9)],
    "short sale": [(0, None), (0, None), (1, None), (None, 3)],
    "repurchased": [(0, None)] * 4 + [(None, 6)],
}
RELEASES = {
    "Freddie Mac, May 2021": ("freddie", 31, 30),
    "Freddie Mac, November 2021": ("freddie", 31, 32),
    "Freddie Mac, 2025": ("freddie", 32, 32),
    "Freddie Mac, Release 47": ("freddie", 31, 35),
    "Fannie Mae, 108": ("single", 108),
    "Fannie Mae, 110": ("single", 110),
    "Fannie Mae, 113": ("single", 113),
    "Fannie Mae, 2018": ("pair", 25, 31),
}


def line(width, fields):
    return "|".join("" if fields.get(at) is None else str(fields[at]) for at in range(1, width + 1)) + "\n"


def inputs(number):
    """Credit score, LTV and DTI. The second loan has none."""
    return (
        (None,) * 3 if number == 1 else (600 + 37 * number % 200, 50 + 7 * number % 45, 20 + 3 * number % 25)
    )


def freddie(histories, static_width, width):
    static = monthly = ""
    for number, history in enumerate(histories):
        loan, (score, ltv, dti) = f"F19Q1{number:07}", inputs(number)
        fields = {
            1: score or 9999,
            2: "201903",
            3: "9",
            4: "204902",
            6: "000",
            7: 1,
            8: "P",
            9: ltv or 999,
            10: dti or 999,
        }
        fields |= {
            11: 200000,
            12: ltv or 999,
            13: 4.5,
            14: "R",
            16: "FRM",
            17: "CA",
            18: "SF",
            20: loan,
            21: "P",
            22: 360,
        }
        static += line(
            static_width,
            fields | {23: "02", 24: "A Bank, N.A.", 25: "N" if width == 35 else "Other servicers"},
        )
        for age, (status, code) in enumerate(history):
            status = "RA" if code == 9 else f"{status or 0:0{2 if width == 35 else 1}}"
            fields = {
                1: loan,
                2: (START + 1 + age).strftime("%Y%m"),
                3: "0.00" if code else "200000.00",
                4: status,
            }
            monthly += line(
                width, fields | {5: f"{age:03}", 6: 360 - age, 9: code and f"{code:02}", 11: 4.5, 26: 999}
            )
    return {"loans_orig.txt": static, "loans_svcg.txt": monthly}


def single(histories, width):
    content = ""
    for number, history in enumerate(histories):
        score, ltv, dti = inputs(number)
        static = {
            2: f"{number + 1:012}",
            4: "R",
            5: "A Bank, N.A.",
            8: 4.5,
            10: "200000.00",
            13: 360,
            14: "012019",
            15: "032019",
        }
        static |= {
            20: ltv,
            21: ltv,
            22: 2,
            23: dti,
            111 if width == 113 else 24: score,
            26: "N",
            27: "P",
            28: "SF",
            29: 1,
            30: "P",
            31: "CA",
        }
        for age, (status, code) in enumerate(history):
            fields = {3: (START + 1 + age).strftime("%m%Y"), 12: "0.00" if code or age < 6 else "200000.00"}
            fields |= (
                {40: "XX", 44: f"{code:02}"}
                if code
                else {9: 4.5, 16: age, 17: 360 - age, 19: "022049", 40: f"{status:02}", 42: "N"}
            )
            content += line(width, static | fields)
    return {"loans_2019Q1.csv": content}


def pair(histories, static_width, width):
    static = monthly = ""
    for number, history in enumerate(histories):
        loan, (score, ltv, dti) = 100000000001 + number, inputs(number)
        fields = {
            1: loan,
            2: "R",
            3: "A BANK, N.A.",
            4: 4.5,
            5: 200000,
            6: 360,
            7: "01/2019",
            8: "03/2019",
            9: ltv,
            10: ltv,
            11: 2,
        }
        static += line(
            static_width,
            fields | {12: dti, 13: score, 14: "N", 15: "P", 16: "SF", 17: 1, 18: "P", 19: "CA", 22: "FRM"},
        )
        for age, (status, code) in enumerate(history):
            fields = {
                1: loan,
                2: (START + 1 + age).strftime("%m/01/%Y"),
                4: 4.5,
                5: None if age < 6 else 200000,
                6: age,
                7: 360 - age,
            }
            monthly += line(
                width,
                fields | {9: "02/2049", 11: "X" if code else status, 12: "N", 13: code and f"{code:02}"},
            )
    return {"loans_Acquisition.txt": static, "loans_Performance.txt": monthly}


def agency_files(release, histories=None):
    """The files, and the layout that reads them."""
    kind, *widths = RELEASES[release]
    files = {"freddie": freddie, "single": single, "pair": pair}[kind](histories or LOANS.values(), *widths)
    return files, "freddie-mac" if kind == "freddie" else "fannie-mae"
