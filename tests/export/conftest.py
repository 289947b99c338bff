import pytest

from explain.books import restated_bank


@pytest.fixture(scope="session")
def bank(tmp_path_factory):
    """To read. Tests change a copy."""
    return restated_bank(tmp_path_factory.getbasetemp())
