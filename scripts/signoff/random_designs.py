"""Random designs that have RTL, and random legal 5G codes."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np

from dlscl import Design, DlsclError, DlsclWarning, load_design
from dlscl.codes.crc import Crc
from dlscl.codes.nr.sizes import BCH_CODED, BCH_PAYLOAD, SIDELINK_BCH_CODED

CRCS = ("none", "crc6", "crc6", "crc11", "crc16", "crc24c", "0xB")


def random_design(rng: np.random.Generator, folder: Path, *, longest: int = 1024) -> Design:
    """A fixed-code design. Its β and frozen set, if it has them, are written to `folder`."""

    def choose(*options: Any) -> Any:
        return options[rng.integers(len(options))]

    length = min(choose(8, 16, 16, 32, 32, 32, 64, 64, 128, 128, 256, 1024), longest)
    crc = choose(*(name for name in CRCS if Crc.parse(name).bits <= length // 2))
    count = int(rng.integers(Crc.parse(crc).bits + 1, length + 1))
    pes = min(choose(1, 2, 4, 8, 8, 16, 16, 32) if length < 256 else 16, length // 2)
    channel_bits = choose(3, 4, 5, 6, 6, 9)
    llr_bits = channel_bits + choose(0, 1, 2)
    tables: dict[str, dict[str, Any]] = {
        "code": {"length": length, "payload": count - Crc.parse(crc).bits, "crc": crc},
        "decoder": {
            "list_size": choose(1, 1, 2, 2, 4, 8) if pes * length <= 1024 else choose(1, 2),
            "retries": 0 if crc == "none" else choose(0, 1, 2, 3, 5, 8),
            "strategy": choose("flip", "flip", "prune"),
            "guard": choose(False, False, True),
            "depth": choose(1, 2, 3),
            "nodes": choose("leaf", "fast", "fast"),
            "node_size": min(choose(2, 4, 8, 16, 32), pes),
            "repetition_size": choose(1, 4, 8, 64),
            "rate1_forks": choose(1, 2, 7),
            "spc_forks": choose(1, 3, 7),
        },
        "arithmetic": {
            "channel_bits": channel_bits,
            "fraction_bits": max(0, channel_bits - choose(4, 5)),
            "llr_bits": llr_bits,
            "metric_bits": llr_bits + choose(-1, 0, 1, 3),
        },
        "hardware": {
            "pes": pes,
            "mac_lanes": choose(1, 2, 4, 16),
            "llrs_per_beat": choose(1, 4, 8, 32),
            "bits_per_beat": choose(8, 8, 32),
            "tag_bits": choose(1, 8, 8, 12),
            "frames": choose(1, 1, 1, 2, 3, 5, 8),
            "in_order": choose(True, True, False),
        },
    }
    # A generator of their own draws these, so that they change no other draw of a seed.
    (sharing,) = rng.spawn(1)
    tables["hardware"] |= {
        "frames_per_unit": int(sharing.choice([2, 4, 4, 8])),
        "merge_f": bool(sharing.random() < 0.5),
        "word_unit": bool(sharing.random() < 0.5),
    }
    if tables["decoder"]["strategy"] == "prune":
        tables["decoder"]["waves"] = [[1], [3], [2, 4]][tables["decoder"]["retries"] % 3]
    stem = folder / f"{rng.integers(1 << 60):x}"
    if rng.random() < 0.25:
        # No construction would choose these, but a user's file may: they make nodes of every pattern.
        np.savetxt(stem.with_suffix(".txt"), rng.permutation(length), fmt="%d")
        tables["code"] |= {"reliability": str(stem.with_suffix(".txt")), "reliability_order": "least-first"}
    if tables["decoder"]["retries"] and tables["decoder"]["strategy"] == "flip" and rng.random() < 0.7:
        np.save(stem.with_suffix(".npy"), random_beta(rng, count))
        tables["decoder"] |= {"beta": str(stem.with_suffix(".npy")), "beta_clip": choose(3.0, 20.0)}
    with warnings.catch_warnings(action="ignore", category=DlsclWarning):  # about that very order
        return load_design(tables)


def random_beta(rng: np.random.Generator, count: int) -> np.ndarray:
    """Sparse and symmetric, with a unit diagonal. Half of them hold only powers of two."""
    shape = (count, count)
    sizes = 2.0 ** -rng.integers(1, 8, shape) if rng.random() < 0.5 else rng.uniform(0, 0.5, shape)
    upper = np.triu(sizes * rng.choice([-1, 1], shape) * (rng.random(shape) < 3 / count), 1)
    return upper + upper.T + np.eye(count)


def random_nr_code(rng: np.random.Generator, design: Design, *, most_coded: int = 16385) -> Design:
    """`design` with other legal contents of the control word, often next to a boundary of the standard's rules."""
    while True:
        channel = str(rng.choice(["bch", "dci", "sci1", "sci2", "uci"], p=[0.07, 0.28, 0.07, 0.14, 0.44]))
        edges = [1, 11, 12, 13, 140] if channel != "uci" else [12, 19, 20, 359, 360, 361, 1012, 1013, 1706]
        payload = int(rng.choice(edges) if rng.random() < 0.3 else rng.integers(1, 141))
        if channel == "uci" and rng.random() < 0.5:
            payload = int(rng.integers(12, 20) if rng.random() < 0.5 else rng.integers(12, 1707))
        coded = int((payload + 9) * rng.uniform(1, 3) ** rng.choice([1, 3]))
        if rng.random() < 0.3:
            boundary = rng.choice(
                [32, 36, 48, 64, 72, 96, 128, 144, 210, 256, 288, 512, 576, 768, 1024, 1088, 4096, 8192, 16384]
            )
            coded = int(boundary + rng.integers(-1, 2))
        if channel == "bch":
            payload, coded = BCH_PAYLOAD, int(rng.choice([BCH_CODED, *SIDELINK_BCH_CODED]))
        code: dict[str, Any] = {"nr": channel, "payload": payload, "coded": coded}
        if channel == "dci":
            code |= {"rnti": int(rng.integers(1 << 16)), "any_rnti": rng.random() < 0.4}
        tables = design.to_dict() | {"code": code}
        # No retries is the limit at which an early stop shows in the result.
        retries = int(rng.integers(design.decoder.retries + 1)) * (rng.random() < 0.85)
        try:
            if coded <= most_coded:
                return load_design(tables, {"decoder.retries": retries, "decoder.early_stop": rng.random() < 0.6})
        except DlsclError:
            continue
