"""Random designs for the unrolled architecture."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np

from dlscl import Design, DlsclWarning, load_design
from dlscl.codes.crc import Crc

CRCS = ("0xB", "crc6", "crc6", "crc11", "crc16", "crc24c")
SOAKED_LENGTHS = (8, 8, 16, 16, 32, 32, 32, 64, 64, 128, 256, 512, 1024)


def random_unrolled_design(rng: np.random.Generator, folder: Path, length: int) -> Design:
    """A design of this length. Its frozen set, if it has its own, is written to `folder`."""

    def choose(*options: Any) -> Any:
        return options[rng.integers(len(options))]

    is_long = length > 128  # such a tree is slow to build, unless it is folded and has fast nodes
    crc = choose(*(name for name in CRCS if Crc.parse(name).bits <= length // 2)) if rng.random() < 0.9 else "none"
    count = int(rng.integers(max(Crc.parse(crc).bits + 1, length // 8), length + 1))
    nodes = "fast" if is_long else choose("leaf", "fast", "fast")
    channel_bits = choose(3, 4, 5, 6, 8, 9)
    llr_bits = channel_bits + choose(0, 1, 2)
    tables: dict[str, dict[str, Any]] = {
        "code": {"length": length, "payload": count - Crc.parse(crc).bits, "crc": crc},
        "decoder": {
            "list_size": 1,
            "retries": 0 if crc == "none" else choose(0, 1, 2, 5, 8, 8, 13, 24),
            "strategy": choose("flip", "prune") if nodes == "leaf" else "prune",
            "depth": choose(1, 2, 3, 4),
            "nodes": nodes,
            "node_size": 8 if is_long else choose(2, 4, 8, 16, 32),
            "repetition_size": choose(1, 4, 8, 64),
            "rate1_forks": 1 if is_long else choose(1, 2, 7),
            "spc_forks": choose(1, 2) if is_long else choose(1, 3, 7),
        },
        "arithmetic": {
            "channel_bits": channel_bits,
            "fraction_bits": max(0, channel_bits - choose(4, 5)),
            "llr_bits": llr_bits,
            "metric_bits": llr_bits + choose(-1, 0, 1, 3),
        },
        "hardware": {
            "architecture": "unrolled",
            "interval": min(choose(4, 8, 16) if is_long else choose(1, 1, 1, 2, 4, 8), length // 2),
            "tag_bits": choose(1, 8, 8, 12),
            "in_order": choose(True, False),
        },
    }
    if not is_long and rng.random() < 0.3:
        # No construction would choose these, but a user's file may: they make subtrees of every pattern.
        path = folder / f"{rng.integers(1 << 60):x}.txt"
        np.savetxt(path, rng.permutation(length), fmt="%d")
        tables["code"] |= {"reliability": str(path), "reliability_order": "least-first"}
    else:
        tables["code"]["systematic"] = choose(False, False, True)
    tables["code"]["bit_reversed"] = choose(False, False, True)
    with warnings.catch_warnings(action="ignore", category=DlsclWarning):  # about that very order
        return load_design(tables)
