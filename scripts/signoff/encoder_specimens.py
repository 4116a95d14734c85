"""Small encoders that between them hold every block, for mutation."""

import warnings
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any

import numpy as np

from dlscl import Design, DlsclWarning, load_design
from dlscl_rtl import encoder_verilog
from dlscl_rtl.encoder.architecture import encoder_name
from dlscl_rtl.encoder.nr.jobs import SLOTS
from dlscl_sim.benches.encoder import SimulatedEncoder
from scripts.signoff.encoder_trial import DirectedTrial, EncoderTrial, entries_trial, eviction_trial
from scripts.signoff.plain_codes import random_plain_codes
from scripts.signoff.random_designs import random_nr_code
from scripts.signoff.recording import RecordedDecoder


class RecordedEncoder(RecordedDecoder, SimulatedEncoder):
    """An encoder whose runs are kept as a decoder's are."""


@dataclass
class EncoderSpecimen:
    """Has the members of a `Specimen` that the mutation run uses."""

    name: str
    design: Design
    groups: list[list[Design]]  # the codes of each trial, the cheapest first
    variants: tuple[str, ...] = ()
    directed: tuple[Callable[[SimulatedEncoder], DirectedTrial], ...] = ()

    @property
    def top(self) -> str:
        return encoder_name(self.design)

    def verilog(self) -> str:
        return encoder_verilog(self.design)

    def trials(self, verilog: str) -> list[EncoderTrial | DirectedTrial]:
        encoder, (first, *others) = RecordedEncoder(self.design, verilog), self.groups
        longer = [EncoderTrial(encoder, codes, max(2, 48 // len(codes)), seed) for seed, codes in enumerate(others, 1)]
        return [
            EncoderTrial(encoder, first, 2, seed=0, resets=0),
            *(trial(encoder) for trial in self.directed),
            *longer,
        ]


def encoder_specimens(skipped: Collection[str] = ()) -> list[EncoderSpecimen]:
    """Those that belong to none of the `skipped` of `FAMILIES`."""
    return [_fixed(), _loaded(), *([] if "5G" in skipped else [_nr()])]


def _fixed() -> EncoderSpecimen:
    """Its pattern repeats, sends a position twice within a period, and does not fill the last beat."""
    period = np.random.default_rng(0).permutation([*range(62), 7, 31]).tolist()
    code: dict[str, Any] = {"length": 64, "payload": 35, "crc": "crc6", "crc_init": 0x2B, "systematic": True}
    code |= {"pattern": (period * 3)[:139], "rate_matching": "shorten", "index_base": 0}
    with warnings.catch_warnings(action="ignore", category=DlsclWarning):
        design = load_design({"code": code, "hardware": {"coded_per_beat": 8}})
    return EncoderSpecimen("fixed encoder", design, [[design]] * 2, ("top",))


def _loaded() -> EncoderSpecimen:
    rng = np.random.default_rng(9)
    build = load_design("flex-l2", {"hardware.max_length": 256, "code.length": 256, "code.payload": 100})
    build = load_design(build, {"hardware.bits_per_beat": 16})
    # Only a long payload fills a CRC of 32 bits, and only a whole code has information in every row.
    dense = load_design(build, {"code.payload": 224, "code.crc": "0x1F4ACFB13", "code.crc_init": 0x9ABCDEF1})
    systematic = load_design(build, {"code.payload": 203, "code.systematic": True})
    groups = [[dense, systematic], *(random_plain_codes(rng, build, count) for count in (8, 7, 8))]
    return EncoderSpecimen("loaded encoder", build, groups, ("top", "tables"), (entries_trial,))


def _nr() -> EncoderSpecimen:
    rng, build = np.random.default_rng(10), load_design("nr-l2")
    sizes = [("uci", 15, 300), ("dci", 9, 100), ("uci", 361, 1091), ("uci", 17, 212), ("sci1", 30, 221)]
    first = [load_design(build, {"code.nr": c, "code.payload": a, "code.coded": e}) for c, a, e in sizes]
    groups = [first[:3], [*first, *(random_nr_code(rng, build, most_coded=2200) for _ in range(SLOTS + 12))]]
    return EncoderSpecimen(
        "5G encoder", build, groups, ("top", "framer", "transformer", "selector", "packer"), (eviction_trial,)
    )
