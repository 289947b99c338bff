"""The sampled pairs of one outcome, on disk, since choosing and fitting read them more than once."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple
from uuid import uuid4

import numpy as np
import pandas as pd
from pyarrow import feather

from lifetime_pd.core.frames import as_frame
from lifetime_pd.stats.forecast.pairs import Sampling, sample_pairs
from lifetime_pd.stats.hazard.fitting import Part
from lifetime_pd.stats.spells.history import loan_starts

_OF_EVENTS = ("loan_id", "target month", "horizon", "spell_period", "delinquency")


class PairFile(NamedTuple):
    path: Path
    pairs: int
    event_pairs: int
    events: int

    def read(self) -> pd.DataFrame:
        return as_frame(feather.read_table(self.path, memory_map=True, use_threads=False))


def write_pairs(samplings: Sequence[Sampling], folder: Path, part: Part) -> list[list[PairFile]]:
    """For each sampling, a file for each batch that has pairs."""
    files: list[list[PairFile]] = [[] for _ in samplings]
    for periods in part():
        for sampling, own in zip(samplings, files, strict=True):
            pairs = sample_pairs(periods, periods.columns.drop(["event", "closed"]), sampling)
            if len(pairs):
                path, ended = folder / f"{uuid4()}.feather", pairs.filter(_OF_EVENTS)[pairs["event"]]
                starts = loan_starts(ended.pop("loan_id")) | (
                    np.diff(ended.pop("target month"), prepend=0) != 0
                )
                pairs.to_feather(path, compression="uncompressed", chunksize=len(pairs))
                ended.assign(starts=starts).reset_index(drop=True).to_feather(
                    path.with_suffix(".ended"), compression="uncompressed"
                )
                own.append(PairFile(path, len(pairs), len(ended), int(starts.sum())))
    return files


class PairStore:
    """`parts` has the files of each part of the loans, in order."""

    def __init__(self, parts: Sequence[Sequence[PairFile]]) -> None:
        self.parts, self.files = parts, [file for files in parts for file in files]
        self.events = sum(file.events for file in self.files)
        self.event_pairs = sum(file.event_pairs for file in self.files)
        self.quiet_pairs = sum(file.pairs for file in self.files) - self.event_pairs

    def ended(self) -> pd.DataFrame:
        """The pairs that end in the outcome, with an `event_id`."""
        rows = pd.concat(
            (pd.read_feather(file.path.with_suffix(".ended")) for file in self.files), ignore_index=True
        )
        rows["event_id"] = rows.pop("starts").cumsum()
        return rows

    def thinned(self, size: int) -> pd.DataFrame:
        """About so many pairs of each kind, evenly spaced, and weighted to stand for all."""
        steps = np.array([-(-count // size) for count in (self.quiet_pairs, self.event_pairs)]).clip(1)
        seen, parts = np.zeros(2, np.int64), []
        for pairs in map(PairFile.read, self.files):
            kind = pairs["event"].to_numpy(np.int64)
            place = np.where(kind, np.cumsum(kind), np.cumsum(1 - kind)) + seen[kind]
            seen += np.bincount(kind, minlength=2)
            kept = np.flatnonzero(place % steps[kind] == 0)
            some = pairs.take(kept)
            parts.append(some.assign(**{"pair weight": some["pair weight"] * steps[kind[kept]]}))
        sample: pd.DataFrame = pd.concat(parts, ignore_index=True)
        return sample
