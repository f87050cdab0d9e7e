"""A source's values slot by slot, read in blocks as they are needed."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

import numpy as np

from gridsim.core.arrays import Flags, Floats
from gridsim.forcing.decoder import decoder_for
from gridsim.forcing.request import RawRecords
from gridsim.forcing.timeline import ABSENT, build_timeline, in_order, with_whole_years

_BLOCK_VALUES = 250_000
_READ_AT_ONCE = 1_000_000
"""A climatology of no more values is read once, since every record is both sampled and used."""


class StoredRecords:
    """Values in working units at the source's points. What a slot holds depends on the file alone."""

    def __init__(self, source: RawRecords) -> None:
        count = len(source.stamps.months)
        if count <= 12 and count * source.size <= _READ_AT_ONCE:
            whole = source.read(np.arange(count))
            source = replace(source, read=lambda records: whole[records])
        self.source, self.request = source, source.request
        order, repeats = in_order(source.stamps)
        self.timeline = build_timeline(source.stamps, order)
        if self.request.settings.missing_months is not None:
            self.timeline = with_whole_years(self.timeline)
        self._refuse_conflicts(repeats)
        self.decoder = decoder_for(source)
        self._block_size = max(1, min(_BLOCK_VALUES // source.size, round(24 / self.timeline.step)))
        self._block = lru_cache(maxsize=4)(self._read_block)
        self._present = np.full(len(self.timeline), -1, np.int8)
        """For each slot, 1 if it has values, 0 if not, and -1 until it has been read."""

    def _refuse_conflicts(self, repeats: list[tuple[int, int]]) -> None:
        for pair in repeats:
            first, second = self.source.read(np.array(pair))
            if not np.array_equal(first, second, equal_nan=True):
                time = self.source.stamps.months[pair[0]]
                raise self.request.error(
                    f"two records for {self.timeline.describe(time, time + 2e-4)} hold different values",
                    "Give one value for each time: one station, one model run, and files that do not overlap",
                    self.source.variable,
                )

    def _read_block(self, block: int) -> Floats:
        slots = slice(block * self._block_size, (block + 1) * self._block_size)
        record = self.timeline.record[slots]
        values = np.full((len(record), self.source.size), np.nan)
        if (stored := record != ABSENT).any():
            values[stored] = self.decoder(self.source.read(record[stored]))
        self._present[slots] = np.isfinite(values).any(axis=1)
        return values

    def stored(self, slots: range) -> Iterator[tuple[int, Floats, Flags]]:
        """Runs of slots as they are in the file: the first slot, the values, and which slots have any."""
        slot = slots.start
        while slot < slots.stop:
            index = slot % len(self.timeline)
            block, within = divmod(index, self._block_size)
            values = self._block(block)[within : within + slots.stop - slot]
            yield slot, values, self._present[index : index + len(values)] == 1
            slot += len(values)

    def present(self, slot: int) -> bool:
        index = slot % len(self.timeline)
        if self._present[index] < 0:
            self._block(index // self._block_size)
        return bool(self._present[index])
