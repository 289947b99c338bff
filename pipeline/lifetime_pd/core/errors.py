"""The errors that a user can act on. The command prints them without a traceback."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input or configuration. The message names the file, the place, the cause and the fix."""


class TooFewDefaultsError(InputError):
    """The rows hold too few defaults to fit a model."""


class RunError(RuntimeError):
    """The machine stopped a run: a full disk, or a file that another program holds."""


class RunInterruptedError(RunError):
    """The user or a signal stopped a run, so no further work should start."""


def nearest(name: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The known name that `name` is most likely a slip for."""
    by_lower_case = {candidate.lower(): candidate for candidate in known}
    matches = get_close_matches(name.lower(), by_lower_case, n=1, cutoff=cutoff)
    return by_lower_case[matches[0]] if matches else None


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence that proposes the nearest known name, with a leading space; empty if none is near."""
    match = nearest(name, known)
    return f" Did you mean '{match}'?" if match else ""


class PartlyDoneError(InputError):
    """Bad input stopped some of the work, and the rest was done."""
