"""β as the MAC reads it: rows of non-zero entries, one for each lane."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from amaranth import Shape, signed
from amaranth.lib import data

from dlscl.design.description import Design


@dataclass(frozen=True, kw_only=True)
class MacParameters:
    """Lane i reads the positions that equal i modulo `lanes`, so that |L| is stored only once."""

    length: int
    pes: int
    lanes: int
    magnitude_bits: int
    coefficient_bits: int  # with the sign
    shifts: bool  # every entry is a signed power of two
    sum_bits: int  # enough for any Q, with the sign
    rows: int

    @property
    def key(self) -> Shape:
        return signed(self.sum_bits)

    @cached_property
    def entry(self) -> data.StructLayout:
        factor = (
            data.StructLayout({"shift": range(self.coefficient_bits - 1), "negative": 1, "used": 1})
            if self.shifts
            else signed(self.coefficient_bits)
        )
        return data.StructLayout({"index": range(self.length // self.lanes), "factor": factor})

    @cached_property
    def row(self) -> data.StructLayout:
        """`closes` ends the sum for the candidate at `position`; `final` ends the table."""
        entries = data.ArrayLayout(self.entry, self.lanes)
        return data.StructLayout({"position": range(self.length), "closes": 1, "final": 1, "entries": entries})


@dataclass(frozen=True)
class BetaTable:
    """For each candidate position, each lane's (position, coefficient) pairs; and the clip, in steps."""

    columns: dict[int, list[list[tuple[int, int]]]]
    clip: int

    @classmethod
    def of(cls, design: Design, lanes: int) -> "BetaTable":
        """The design's β. The |L| metric is the identity with no clip."""
        information, numbers = design.polar.information, design.numbers
        if design.flip_metric == "beta":
            beta = design.beta
            matrix, candidates = beta.coefficients(design.arithmetic.beta_fraction_bits), information[beta.candidates]
            clip = beta.clip_steps(numbers.scale, numbers.llr_limit)
        else:
            matrix, candidates, clip = np.eye(len(information), dtype=np.int64), information, int(numbers.llr_limit)
        columns: dict[int, list[list[tuple[int, int]]]] = {}
        for candidate, column in zip(candidates.tolist(), matrix.T, strict=True):
            columns[candidate] = [[] for _ in range(lanes)]
            for position, coefficient in zip(
                information[column != 0].tolist(), column[column != 0].tolist(), strict=True
            ):
                columns[candidate][position % lanes].append((position, coefficient))
        return cls(columns, clip)

    @cached_property
    def coefficients(self) -> list[list[int]]:
        """Each candidate's non-zero entries."""
        return [[value for lane in column for _, value in lane] for column in self.columns.values()]

    @property
    def row_count(self) -> int:
        return sum(max(1, *map(len, column)) for column in self.columns.values())

    @property
    def is_powers_of_two(self) -> bool:
        return all(abs(value).bit_count() == 1 for column in self.coefficients for value in column)

    @property
    def coefficient_bits(self) -> int:
        return 1 + max((abs(value).bit_length() for column in self.coefficients for value in column), default=1)

    @property
    def sum_bits(self) -> int:
        return 1 + max(1, self.clip * max(sum(map(abs, column)) for column in self.coefficients)).bit_length()

    def rows(self, mac: MacParameters) -> list[dict[str, Any]]:
        """Values of `mac.row`."""
        rows: list[dict[str, Any]] = []
        for candidate, column in self.columns.items():
            count = max(1, *map(len, column))
            for number in range(count):
                idle = {"index": candidate // mac.lanes}  # a factor of zero, on an |L| that is sure to be stored
                entries = [_entry(mac, *lane[number]) if number < len(lane) else idle for lane in column]
                rows.append({"position": candidate, "closes": number == count - 1, "entries": entries})
        rows[-1]["final"] = 1
        return rows


def _entry(mac: MacParameters, position: int, value: int) -> dict[str, Any]:
    shift = {"shift": abs(value).bit_length() - 1, "negative": value < 0, "used": 1}
    return {"index": position // mac.lanes, "factor": shift if mac.shifts else value}
