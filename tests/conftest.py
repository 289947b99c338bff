import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder that holds data/dcr.csv, data/macro/ and reference/."""
    folder = os.environ.get("LIFETIME_PD_SHARED")
    if not folder or not Path(folder, "reference").is_dir():
        pytest.skip("set LIFETIME_PD_SHARED to the folder with the real data and reference values")
    return Path(folder).resolve()
