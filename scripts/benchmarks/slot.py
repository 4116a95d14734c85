"""How long the RTL takes for one slot's blind search. It routes both decoders, unless they are in the cache."""

import sys
from dataclasses import dataclass
from functools import cache

import numpy as np

from dlscl import Design, load_design
from dlscl.channel import awgn_llrs, noise_sigma
from dlscl.kernels import decode_frames
from dlscl_sim import synthesise
from dlscl_sim.benches.run import SimulatedDecoder
from dlscl_sim.benches.scoreboard import compare
from dlscl_sim.benches.transactions import Frame, Result, frames_of, results_of
from scripts.studies.publishing import publish

CANDIDATES = {108: 6, 216: 6, 432: 4, 864: 4, 1728: 2}  # by E
SIZES = (39, 58)
OURS, RNTI, EBN0_DB, SLOTS = 2, 0x4601, 6.0, 4
FILLINGS = ("noise", "other users")
# The preset, what its build changes, and the retry limit in the control word.
SEARCHERS: tuple[tuple[str, dict[str, int], int], ...] = (
    ("nr-l8", {"decoder.retries": 0, "hardware.frames": 8, "hardware.frames_per_unit": 8}, 0),
    ("nr-plus", {}, 12),
)


@dataclass
class Slot:
    """44 decodes, what the model makes of them, and the payloads that were sent to us, by decode."""

    frames: list[Frame]
    expected: list[Result]
    ours: dict[int, str]


@cache
def dci(build: Design, payload: int, coded: int, retries: int, rnti: int = RNTI) -> Design:
    code = {"code.nr": "dci", "code.payload": payload, "code.coded": coded, "code.rnti": rnti}
    return load_design(build, code | {"decoder.retries": retries})


def make_slot(build: Design, retries: int, filling: str, rng: np.random.Generator) -> Slot:
    """Each candidate has the noise at which a DCI of its size has `EBN0_DB`. Other users' DCIs have our sizes."""
    places = [coded for coded, count in CANDIDATES.items() for _ in range(count)]
    slot, ours = Slot([], [], {}), rng.choice(len(places), OURS, replace=False)
    for place, coded in enumerate(places):
        rnti = RNTI if place in ours else RNTI ^ int(rng.integers(1, 1 << 16))
        sender = dci(build, int(rng.choice(SIZES)), coded, retries, rnti)
        payload = rng.integers(0, 2, (1, sender.scheme.payload_bits), np.uint8)
        sigma = noise_sigma(EBN0_DB, sender.rate)
        llrs = awgn_llrs(sender.scheme.encode(payload), sigma, rng)
        if place not in ours and filling == "noise":
            llrs = rng.normal(0, 2 / sigma, llrs.shape)
        for size in SIZES:
            if place in ours and size == sender.scheme.payload_bits:
                slot.ours[len(slot.frames)] = "".join(map(str, payload[0]))
            receiver = dci(build, size, coded, retries)
            quantised = receiver.numbers.quantise(llrs)
            slot.frames += frames_of(receiver, quantised)
            slot.expected += results_of(decode_frames(receiver, quantised))
    return slot


def slot_cycles(decoder: SimulatedDecoder, slots: list[Slot]) -> list[int]:
    """From each slot's first LLR to the last beat of its last result. The first slot also sets the codes up."""
    count = len(slots[0].frames)
    steps = [("streamed", list(range(at * count, (at + 1) * count))) for at in range(len(slots))]
    run = decoder.run([frame for slot in slots for frame in slot.frames], steps)
    if mismatches := compare(run, [result for slot in slots for result in slot.expected], decoder.ports):
        sys.exit(f"the RTL differs from the model: {mismatches[0]}")
    beats = -(-max(SIZES) // decoder.ports.bits_per_beat)
    return [max(seen.cycles for seen in run.observations if seen.frame in step[1]) + beats for step in steps]


def tally(slots: list[Slot]) -> tuple[int, int]:
    """How many of our DCIs were found, and how many other decodes passed."""
    good = [(slot, at, result) for slot in slots for at, result in enumerate(slot.expected) if result.crc_ok]
    found = sum(slot.ours.get(at) == result.payload for slot, at, result in good)
    return found, len(good) - found


def main() -> None:
    builds, searches = [], []
    for preset, changes, retries in SEARCHERS:
        build, rng = load_design(preset, changes), np.random.default_rng(12)
        decoder, routed = SimulatedDecoder(build), synthesise(build)
        assert routed.fmax_mhz is not None
        name = f"`{preset}`"
        builds.append([name, build.hardware.frames, f"{routed.luts:,}", routed.brams, routed.fmax_mhz])
        for filling in FILLINGS:
            slots = [make_slot(build, retries, filling, rng) for _ in range(1 + SLOTS)]
            first, *later = slot_cycles(decoder, slots)
            found, false = tally(slots)
            times = [f"{cycles / routed.fmax_mhz:.0f}" for cycles in (max(later), first)]
            searches.append(
                [name, retries, filling, f"{max(later):,}", *times, f"{found} of {OURS * len(slots)}", false]
            )
    publish("blind-search.md", "builds", ["Build", "Frames in flight", "LUTs", "Block RAMs", "Fmax, MHz"], builds)
    header = [
        "Build",
        "Retry limit",
        "Other candidates",
        "Cycles",
        "µs",
        "First slot, µs",
        "DCIs found",
        "False alarms",
    ]
    publish("blind-search.md", "slot", header, searches)


if __name__ == "__main__":
    main()
