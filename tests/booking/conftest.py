import pytest

from booking.lender import BOOKED, lender
from refresh.shortcuts import take_shortcuts


@pytest.fixture(autouse=True)
def shortcuts(monkeypatch):
    take_shortcuts(monkeypatch)


@pytest.fixture(scope="session")
def booked(tmp_path_factory):
    """To read and compare with. Tests change a copy: `bank`."""
    bank = lender(tmp_path_factory.mktemp("booked"))
    bank.set("forecast", segments=["region"])
    bank.set("forecast.signs", debt_to_income="+")
    bank.write_scenarios(*BOOKED)
    with pytest.MonkeyPatch.context() as patch:
        take_shortcuts(patch)
        bank.run()
    return bank


@pytest.fixture
def bank(booked, tmp_path):
    return booked.copy(tmp_path / "bank")
