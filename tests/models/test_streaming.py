from functools import partial
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lifetime_pd.core import threads
from lifetime_pd.core.errors import InputError, RunError, TooFewDefaultsError
from lifetime_pd.core.workers import Workers
from lifetime_pd.stats.hazard import intake, solver
from lifetime_pd.stats.hazard.definition import ModelDefinition, define
from lifetime_pd.stats.hazard.fitting import fit_batches, fit_frame, fit_hazard_model, fit_parts
from lifetime_pd.stats.hazard.settings import ModelSettings
from lifetime_pd.stats.hazard.store import BlockStore, Held
from models.rows import BINS, LINKS, column, noted, simulated_periods

DEFINITION = ModelDefinition(name="mine", formula="time_bin + region*ltv + spline(balance)", time_bins=BINS)


def cut(periods, places):
    return (periods[start:stop] for start, stop in pairwise([0, *sorted(places), len(periods)]))


def assert_close(model, expected, rtol):
    assert model.notes == expected.notes
    identified = column(expected, "std_error").notna()
    for figure in ("estimate", "std_error", "std_error_model"):
        np.testing.assert_allclose(
            column(model, figure)[identified], column(expected, figure)[identified], rtol=rtol
        )


@given(places=st.lists(st.integers(0, 1200), max_size=6), memory=st.sampled_from([0, 20_000, 10**9]))
def test_neither_the_cuts_nor_spilling_change_a_digit(tmp_path_factory, places, memory):
    periods, folder = simulated_periods(90), tmp_path_factory.mktemp("spill")
    periods.loc[:300, ["region", "ltv"]] = None
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(intake, "BLOCK_ROWS", 400)
        parts = [partial(cut, periods, places)]
        model = fit_parts(DEFINITION, parts, 20, workers=Workers(5 * memory, folder))[0]
        assert model.to_json() == fit_batches(DEFINITION, [periods]).to_json()
    assert model.loans == 90
    assert not list(folder.iterdir())


def test_blocks_hold_whole_loans_and_threads_change_no_digit(periods, monkeypatch):
    whole = fit_batches(DEFINITION, [periods])
    monkeypatch.setattr(intake, "BLOCK_ROWS", 20)
    periods = periods.assign(weight=1)
    models = []
    for cores in (1, 5):
        with threads.at_most(cores):
            models.append(fit_batches(DEFINITION, cut(periods, [1, 2, 1000])))
    assert models[0] == models[1]
    assert_close(models[0], whole, rtol=1e-9)


def test_a_frame_may_be_in_any_order(periods):
    shuffled = periods.sample(frac=1, random_state=1)
    assert_close(fit_frame(DEFINITION, shuffled), fit_frame(DEFINITION, periods), rtol=1e-9)


@pytest.mark.parametrize("link", LINKS)
def test_the_warm_start_saves_passes_and_changes_nothing(book_periods, link, monkeypatch):
    definition = define("advanced", ModelSettings(link=link), bool, [], 1)
    warm = fit_frame(definition, book_periods)
    monkeypatch.setattr(solver, "WORTHWHILE_ROWS", len(book_periods))
    cold = fit_frame(definition, book_periods)
    assert warm.converged
    assert noted(warm, "separated")
    assert warm.iterations <= 7 < 15 <= cold.iterations
    assert_close(warm, cold, rtol=1e-6)


def test_a_weight_column_counts_unless_it_is_an_input(periods):
    definition = ModelDefinition(name="mine", formula="ltv")
    periods["weight"] = 1 + periods.index % 2
    repeated = periods.loc[periods.index.repeat(periods["weight"])].drop(columns="weight")
    model, expected = fit_batches(definition, [periods]), fit_batches(definition, [repeated])
    for figure in ("estimate", "std_error", "std_error_model"):
        np.testing.assert_allclose(column(model, figure), column(expected, figure), rtol=1e-9)
    as_input = fit_batches(ModelDefinition(name="mine", formula="weight"), [periods])
    assert as_input.log_likelihood == fit_hazard_model(periods, "I(weight)").log_likelihood


def test_the_store_keeps_to_its_budget(tmp_path):
    blocks = [
        [np.full((2, 50), float(number)), np.empty((0, 50)), np.arange(7) > number] for number in range(4)
    ]
    with BlockStore(Workers(8 * 2000, tmp_path / "new")) as store:
        stored = [store.put(block) for block in blocks]
        assert [isinstance(one, Held) for one in stored] == [True, True, False, False]
        for read, written in zip(stored[3].read(), blocks[3], strict=True):
            np.testing.assert_array_equal(read, written, strict=True)
        store.release(stored[0])
        assert isinstance(store.put(blocks[0]), Held)


@given(places=st.lists(st.integers(1, 89), max_size=4, unique=True))
def test_loans_that_are_read_in_parts_give_the_same_model(places):
    """A part meets the levels in an order of its own, and may meet none."""
    periods = simulated_periods(90)
    periods.loc[:300, ["region", "ltv"]] = None
    starts = np.flatnonzero(periods["loan_id"] != periods["loan_id"].shift())
    parts = [partial(list, [rows]) for rows in cut(periods, starts[places])]
    model, whole = fit_parts(DEFINITION, parts, 20)[0], fit_batches(DEFINITION, [periods])
    assert (model.rows, model.loans, model.design.categories) == (whole.rows, 90, whole.design.categories)
    assert_close(model, whole, rtol=1e-8)


@pytest.mark.parametrize("link", LINKS)
def test_a_piecewise_line_gives_what_its_columns_give_when_written_out(periods, link):
    knots = [0.2, 0.4, 0.55, 0.7, 0.9]
    line, times = f"piecewise(ltv, {', '.join(map(str, knots))})", "I(spell_period > 6)"
    periods = periods.assign(ltv=periods["ltv"].mask(periods.index % 50 == 0).round(2))
    filled = periods["ltv"].fillna(periods["ltv"].mean())
    own = {
        f"s{at}": (filled.clip(low, high) - low) / (high - low)
        for at, (low, high) in enumerate(pairwise(knots))
    }
    terms = [*own, *(f"{times}:{name}" for name in own)]
    model = fit_hazard_model(periods, f"region + {line} + {times}:{line}", link=link)
    written_out = fit_hazard_model(periods.assign(**own), " + ".join(["region", *terms]), link=link)
    for figure in ("estimate", "std_error", "std_error_model"):
        np.testing.assert_allclose(column(model, figure), column(written_out, figure), rtol=1e-7)


def test_a_spill_folder_that_cannot_be_written(periods, tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(RunError, match="could not be written here"):
        fit_parts(DEFINITION, [lambda: [periods]], 20, workers=Workers(0, tmp_path / "file" / "spill"))


def test_an_id_used_as_a_category_stops_the_reading(periods):
    batches = cut(periods.assign(region=periods.index.astype(str)), [600, 1200])
    with pytest.raises(InputError, match="region has more than 500 levels"):
        fit_batches(DEFINITION, batches)
    assert len(list(batches)) == 2


def test_too_few_defaults(periods):
    with pytest.raises(TooFewDefaultsError, match=r"Model 'mine'.* hold 1 default, and it needs 20"):
        fit_batches(DEFINITION, [periods.assign(event=periods.index == 3)])
    with pytest.raises(TooFewDefaultsError, match="0 training rows"):
        fit_batches(DEFINITION, [])
    with pytest.raises(TooFewDefaultsError, match="0 training rows"):
        fit_frame(DEFINITION, periods[:0])


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda rows: rows.sort_values("spell_period"), "Sort the rows by loan_id"),
        (lambda rows: rows.assign(event=1), "every training row is a default"),
        (lambda rows: rows.assign(event=2), "Column 'event' is 2"),
        (lambda rows: rows.assign(loan_id=None), "the id of its loan"),
        (lambda rows: rows.assign(weight=0), "a weight above 0"),
        (lambda rows: rows.assign(spell_period=np.nan), "rows that belong to no spell"),
        (lambda rows: rows.assign(spell_period="3"), "'spell_period' holds text"),
        (lambda rows: rows.drop(columns="event"), "no column 'event'"),
    ],
)
def test_bad_rows_are_refused(periods, change, cause):
    with pytest.raises(InputError, match=cause):
        fit_batches(DEFINITION, [change(periods)])
