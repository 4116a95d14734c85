"""The 5G decoders that the guard's studies compare."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dlscl.design.description import Design
from dlscl.design.loading import load_design
from scripts.studies.measuring import needed

FER, ERRORS = 1e-2, 1000
RNTI = 0x4601
NESTED: dict[str, object] = {"decoder.strategy": "prune", "decoder.rate1_forks": 4, "decoder.spc_forks": 6}


class Code(NamedTuple):
    channel: str
    payload: int
    coded: int

    def __str__(self) -> str:
        name = "PSBCH" if self.channel == "bch" else self.channel.upper()
        return "PBCH" if self == ("bch", 32, 864) else f"{name} ({self.payload}, {self.coded})"


def design_of(code: Code, list_size: int, retries: int, keys: Mapping[str, object] | None = None) -> Design:
    """`nr-l8` for another code and list. Unless `keys` say otherwise, it has the guard if it retries."""
    table = {"nr": code.channel, "payload": code.payload, "coded": code.coded}
    table |= {"rnti": RNTI} if code.channel == "dci" else {}
    decoder = {"list_size": list_size, "retries": retries, "guard": retries > 0}
    return load_design({"preset": "nr-l8", "code": table, "decoder": decoder}, keys or {})


def retrying(code: Code) -> dict[str, Design]:
    """The three guarded decoders, by the names that the tables give them."""
    return {
        "List 2, 8 flips": design_of(code, 2, 8),
        "List 8, 8 flips": design_of(code, 8, 8),
        "List 2, 32 nested": design_of(code, 2, 32, NESTED),
    }


def working_point(design: Design) -> float:
    return needed(design, FER, ERRORS)


def unguarded(design: Design) -> Design:
    return replace(design, decoder=replace(design.decoder, guard=False))


def with_checks(design: Design, columns: np.ndarray, target: int) -> Design:
    """The same code and guard, with other parity checks in place of the CRC's. Only its decoder is of use."""
    changed, bits = replace(design), int(columns.max() | target).bit_length()
    changed.scheme.code = replace(design.polar, check_bits=bits, check_columns=columns, check_target=target)
    return changed
