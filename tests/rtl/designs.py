"""Designs that are small enough to simulate in Python, and frames for them."""

from functools import cache

import numpy as np

from dlscl import Design
from dlscl.design.sections import Arithmetic, Code, Decoder, Hardware
from dlscl_rtl.sizing import core_parameters, framing_of
from tests.rtl.bench import to_llrs

_TABLES = {"code": Code, "decoder": Decoder, "arithmetic": Arithmetic, "hardware": Hardware}
_FIXED = {"length": 32, "payload": 10, "crc": "crc6", "list_size": 2, "nodes": "fast", "pes": 4, "llrs_per_beat": 4}
_NR = {"nr": "uci", "payload": 12, "coded": 32, "list_size": 1, "pes": 8, "llrs_per_beat": 4, "mac_lanes": 2}


@cache
def design(**keys):
    """A code of 32 bits with a list of 2 and 4 PEs, or with `nr` a 5G one. `keys` are those of a design file."""
    keys = (_NR if "nr" in keys else _FIXED) | keys
    tables = {
        title: table(**{name: keys.pop(name) for name in table.__dataclass_fields__ if name in keys})
        for title, table in _TABLES.items()
    }
    assert not keys, f"no such keys: {keys}"
    return Design(**tables)


def core(**keys):
    return core_parameters(design(**keys))


def framing(**keys):
    return framing_of(design(**keys))


def noisy_frames(design, count, *, sigma, seed=0):
    """Quantised LLRs `[count, E]` of random payloads."""
    rng = np.random.default_rng(seed)
    sent = design.scheme.encode(rng.integers(0, 2, (count, design.scheme.payload_bits), np.uint8))
    return design.numbers.quantise(2 / sigma**2 * (1 - 2.0 * sent + rng.normal(0, sigma, sent.shape)))


def beats_of(llrs, lanes, **fields):
    """A frame as the beats of `s_axis`."""
    starts = range(0, len(llrs), lanes)
    return [{"data": llrs[at : at + lanes], "last": at == starts[-1], **fields} for at in starts]


def channel_writes(llrs, lanes, information_bits=0):
    """A block as the writes that load it into a core."""
    rows = np.reshape(llrs, (-1, lanes))
    whole = {"counts": -1, "length": len(llrs), "information_bits": information_bits}
    return [
        whole | {"index": index, "llrs": to_llrs(row), "last": index == len(rows) - 1} for index, row in enumerate(rows)
    ]
