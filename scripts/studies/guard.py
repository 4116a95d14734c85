"""False alarms with the guard, the right frames that it refuses, and its price: docs/guard.md.

Name tables as arguments to measure only those.
"""

import sys
import warnings
from functools import partial
from itertools import product

import numpy as np

from dlscl.design.description import Design
from dlscl.design.loading import load_design
from dlscl.errors import DlsclWarning
from dlscl.frames import decode, quantise, transmit
from dlscl.kernels import decode_frames
from dlscl.scaling import Scale
from scripts.studies.foreign_frames import Source, foreign_sources
from scripts.studies.guarded_designs import RNTI, Code, design_of, retrying, unguarded, with_checks, working_point
from scripts.studies.measuring import FLOAT
from scripts.studies.offered_words import offered_words
from scripts.studies.publishing import publish
from scripts.studies.received_signals import ABOVE_DB, CHANNELS, HIGHEST_DB, errors, receive, signal_levels

PBCH = Code("bch", 32, 864)
NOISE_CODES = [
    *(Code("uci", *sizes) for sizes in [(12, 21), (12, 64), (19, 400), (20, 31), (22, 64), (100, 114), (64, 200)]),
    *(Code("dci", *sizes) for sizes in [(40, 108), (78, 108), (40, 432)]),
    PBCH,
]
SEARCH_FRAMES, COUNT_FRAMES = 128, 1024
WEAK_CRC_BITS, PASSES_AT_BOUND = 8, 500

RNTI_CODES = [
    *(Code("dci", payload, 108) for payload in (12, 40, 58, 70, 76, 82)),
    *(Code("dci", payload, coded) for coded in (216, 432, 864, 1728) for payload in (12, 40, 140)),
]
SCAN_FRAMES, FINE_SCAN_FRAMES, CONFIRM_FRAMES = 1024, 4096, 8192
SCALES: tuple[Scale, ...] = 1.0, "auto"

PRICE_CODES = [
    *(Code("uci", *sizes) for sizes in [(12, 21), (12, 32), (12, 64), (19, 30), (19, 200), (12, 1024)]),
    *(Code("uci", *sizes) for sizes in [(20, 31), (20, 36), (22, 64), (40, 108), (64, 84), (100, 111), (100, 115)]),
    *(Code("uci", *sizes) for sizes in [(100, 400), (400, 430), (189, 1024), (512, 1024), (600, 1400)]),
    *(Code("dci", *sizes) for sizes in [(40, 108), (77, 108), (82, 108), (58, 216), (140, 432), (40, 864), (40, 1728)]),
    PBCH,
]

REFUSAL_CODES = [
    *(Code("dci", *sizes) for sizes in [(40, 108), (82, 108), (40, 432)]),
    *(Code("uci", *sizes) for sizes in [(12, 32), (100, 200)]),
]
REFUSAL_FRAMES = 2000


def words_per_frame(design: Design, source: Source, frames: int, *, guarded: bool = True) -> float:
    llrs = source(np.random.default_rng(frames), frames)
    return len(offered_words(design, llrs, guarded=guarded)[0]) / frames


def decoded_passes(design: Design, source: Source) -> tuple[int, int]:
    """The decoder's false alarms, and the frames that took. A long CRC is cut to its last few checks."""
    code, kept = design.polar, 2**WEAK_CRC_BITS - 1
    weakened = with_checks(design, code.check_columns & kept, code.check_target & kept)
    frames = PASSES_AT_BOUND * 2**weakened.polar.check_bits // 8
    return int(decode_frames(weakened, source(np.random.default_rng(0), frames)).crc_ok.sum()), frames


def false_passes() -> None:
    """Seeks the worst source of each kind on a few frames, and measures it on others, so the choice adds no bias."""
    rows = []
    for code in NOISE_CODES:
        ebn0_db = working_point(design_of(code, 8, 0))
        for name, design in retrying(code).items():
            words_offered = partial(words_per_frame, design, frames=SEARCH_FRAMES)
            worst = [max(sources.values(), key=words_offered) for sources in foreign_sources(design, ebn0_db).values()]
            words = [words_per_frame(design, source, COUNT_FRAMES) for source in worst]
            bare = words_per_frame(design, worst[0], SEARCH_FRAMES, guarded=False)
            passes, frames = decoded_passes(design, worst[int(np.argmax(words))])
            rows.append([code, name, f"{bare:.0f}", *(f"{count:.2f}" for count in words), f"{passes} of {frames:,}"])
    header = ["Code", "Decoder", "No guard", "Noise", "Nearly empty", "Other users", "Passed"]
    publish("guard.md", "false-passes", header, rows)


def received(design: Design, ebn0_db: float, frames: int) -> np.ndarray:
    rng = np.random.default_rng(frames)
    return transmit(design, rng.integers(0, 2, (frames, design.scheme.payload_bits)), ebn0_db, rng)


def scan(design: Design, ebn0_db: float, scale: Scale, frames: int, *, guarded: bool = True) -> tuple[float, int]:
    """The largest share of frames that offer a word for one other RNTI, and that RNTI."""
    llrs = quantise(design, received(design, ebn0_db, frames), scale=scale)
    # An RNTI masks the CRC's last 16 bits, so a word passes for the RNTI that differs from ours by its syndrome.
    _, syndromes = np.unique(offered_words(design, llrs, guarded=guarded), axis=1)
    counts = np.bincount(syndromes[syndromes < 2**16], minlength=2**16)[1:]
    return counts.max() / frames, RNTI ^ int(1 + counts.argmax())


def other_rntis() -> None:
    rows = []
    for code in RNTI_CODES:
        designs = list(retrying(code).values())[1:]
        ebn0_db = min(map(working_point, designs))
        bare, nearest = max(scan(design, ebn0_db + 3, 1.0, SCAN_FRAMES, guarded=False) for design in designs)
        lower = [max(scan(design, ebn0_db + more, 1.0, SCAN_FRAMES)[0] for design in designs) for more in (0, 1.5)]
        cases = list(product(designs, SCALES))
        higher = max(scan(design, ebn0_db + 6, scale, SCAN_FRAMES)[0] for design, scale in cases)

        scans = [scan(design, ebn0_db + 3, scale, FINE_SCAN_FRAMES) for design, scale in cases]
        (share, rnti), (design, scale) = max(scans), cases[scans.index(max(scans))]
        other = load_design(design, {"code.rnti": rnti if share else nearest})
        decoded = decode(other, received(design, ebn0_db + 3, CONFIRM_FRAMES), scale=scale).crc_ok.mean()
        shares = f"{bare:.0%}", *(f"{value:.1%}" for value in lower), f"{share:.2%}", f"{higher:.1%}", f"{decoded:.2%}"
        rows.append([code, f"{ebn0_db:.2f}", *shares])
    header = ["Code", "Eb/N0", "No guard, +3 dB", "+0 dB", "+1.5 dB", "+3 dB", "+6 dB", "Decoded, +3 dB"]
    publish("guard.md", "other-rntis", header, rows)


def price() -> None:
    rows = []
    for code in PRICE_CODES:
        short, full, nested = retrying(code).values()
        plain = working_point(design_of(code, 8, 0))
        gains = [
            plain - working_point(design_of(code, 8, 0, {"decoder.guard": True})),
            plain - working_point(full),
            working_point(design_of(code, 2, 0)) - working_point(short),
            working_point(design_of(code, 8, 0, FLOAT)) - working_point(nested),
        ]
        cost = working_point(nested) - working_point(unguarded(nested))
        rows.append([code, f"{plain:.2f}", *(f"{gain:+.2f}" for gain in gains), f"{cost:.2f}"])
    header = ["Code", "Eb/N0", "List 8, no retries", "List 8, 8 flips", "List 2, 8 flips", "List 2, 32 nested"]
    publish("guard.md", "price", [*header, "Given up"], rows)


def refused_share(design: Design, payloads: np.ndarray, llrs: np.ndarray, scale: Scale) -> float:
    """The share of frames that are right without the guard, and not with it."""
    lost = errors(design, payloads, llrs, scale)
    return np.count_nonzero(~errors(unguarded(design), payloads[lost], llrs[lost], scale)) / len(llrs)


def refusals() -> None:
    designs = [
        load_design({"preset": "nr-plus", "code": design_of(code, 8, 0).to_dict()["code"]}) for code in REFUSAL_CODES
    ]
    rows = []
    for name, reception in CHANNELS.items():
        shares = []  # [codes, levels, scales]
        for design in designs:
            signals = (receive(design, reception, level, REFUSAL_FRAMES) for level in signal_levels(design, reception))
            shares.append([[refused_share(design, *signal, scale) for scale in SCALES] for signal in signals])
        rows.append([name, *(f"{true:.1%}, {auto:.1%}" for true, auto in np.max(shares, axis=0))])
    publish("guard.md", "refusals", ["Channel", *(f"+{more:g} dB" for more in ABOVE_DB), f"{HIGHEST_DB:g} dB"], rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore", DlsclWarning)  # saturated and faint frames are the point
    tables = {"price": price, "other-rntis": other_rntis, "false-passes": false_passes, "refusals": refusals}
    for table in sys.argv[1:] or tables:
        tables[table]()
