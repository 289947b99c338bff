"""The versions that a run or a fit is recorded with."""

import platform
from importlib.metadata import version

_LIBRARIES = (
    *("lifetime-pd", "dagster", "duckdb", "formulaic", "numba", "numpy", "pandas", "pyarrow"),
    *("scikit-survival", "scipy", "statsmodels"),
)


def library_versions() -> dict[str, str]:
    return {"python": platform.python_version(), **{name: version(name) for name in _LIBRARIES}}
