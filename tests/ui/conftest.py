import pytest

from ui.book import built_book


@pytest.fixture
def config(tmp_path_factory, monkeypatch):
    return built_book(tmp_path_factory, monkeypatch)
