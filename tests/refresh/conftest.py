import pytest

from refresh.bank import Bank
from refresh.shortcuts import take_shortcuts


@pytest.fixture
def shortcuts(monkeypatch):
    take_shortcuts(monkeypatch)


@pytest.fixture(scope="session")
def first_build(tmp_path_factory):
    """To read and compare with. Tests change a copy: `bank`. The forecast is left to tests/booking."""
    bank = Bank.create(tmp_path_factory.mktemp("first_build")).without_forecast()
    with pytest.MonkeyPatch.context() as patch:
        take_shortcuts(patch)
        bank.run()
    return bank


@pytest.fixture
def bank(first_build, tmp_path, shortcuts):
    """A bank whose results are up to date, with three more months to come."""
    return first_build.copy(tmp_path / "bank")
