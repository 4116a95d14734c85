"""Random plain codes with rate matching, for decoders of one code and for those that load their codes."""

import warnings
from contextlib import suppress
from typing import Any

import numpy as np

from dlscl import Design, DlsclError, DlsclWarning, load_design
from dlscl.codes.crc import Crc

CRCS = ("crc6", "crc6", "crc11", "crc16", "0xB", "0x104C11DB7")
PRECODERS = ("11", "1011011", "10000000000100001011")


def random_plain_code(rng: np.random.Generator, build: Design, length: int) -> Design:
    """`build` with another code of this length. With `hardware.codes`, it also has a retry limit of its own."""
    is_loaded, decoder = bool(build.hardware.codes), {}
    while True:
        crc = str(rng.choice(CRCS))
        code: dict[str, Any] = {"length": length, "crc": crc, "systematic": rng.random() < 0.3}
        code |= _rate_matching(rng, length, is_loaded)
        room = min(length, code.get("coded") or len(code.get("pattern", range(length)))) - Crc.parse(crc).bits
        code["payload"] = int(rng.integers(1, max(room, 1) + 1))
        code["crc_init"] = int(rng.integers(1 << Crc.parse(crc).bits)) * (rng.random() < 0.5)
        flips = build.decoder.retries and build.decoder.strategy == "flip"
        if not (is_loaded or flips or code["systematic"] or code.get("rate_matching") == "shorten"):
            code["precoder"] = str(rng.choice(PRECODERS))
        if is_loaded and rng.random() < 0.3:
            decoder = {"decoder.retries": int(rng.integers(build.decoder.retries + 1))}
        with suppress(DlsclError), warnings.catch_warnings(action="ignore", category=DlsclWarning):
            return load_design(build.to_dict() | {"code": code}, decoder)


def _rate_matching(rng: np.random.Generator, length: int, is_loaded: bool) -> dict[str, Any]:
    """A loaded code is sent in laps. A fixed one may also be sent in any order."""
    mode = str(rng.choice(["shorten", "puncture", "repeat", "laps", "whole" if is_loaded else "shuffled"]))
    sent = np.flatnonzero(rng.random(length) < 0.9)
    match mode:
        case "whole":
            return {}
        case "laps":
            pattern = np.concatenate([np.tile(sent, rng.integers(3)), sent[rng.random(len(sent)) < 0.8]])
        case "shuffled":
            pattern = rng.permutation(np.concatenate([sent, rng.choice(sent, length // 2)]))
        case _:
            least, most = (length + 1, 5 * length) if mode == "repeat" else (length // 2, length - 1)
            reversed_ = not is_loaded and rng.random() < 0.3
            return {"rate_matching": mode, "coded": int(rng.integers(least, most + 1)), "bit_reversed": reversed_}
    return {"rate_matching": "puncture", "pattern": pattern.tolist(), "index_base": 0}


def random_plain_codes(rng: np.random.Generator, build: Design, count: int) -> list[Design]:
    """For a decoder with `hardware.codes`: one of its longest length, and the others of any."""
    longest = build.hardware.max_length.bit_length() - 1
    stages = [longest, *rng.integers(3, longest + 1, count - 1).tolist()]
    return [random_plain_code(rng, build, 1 << stage) for stage in stages]
