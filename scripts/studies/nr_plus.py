"""`nr-plus` beside a list of 8, and in a blind search: docs/error-rates.md and docs/blind-search.md.

Name tables as arguments to measure only those.
"""

import sys
import warnings
from collections.abc import Mapping
from itertools import product

import numpy as np

from dlscl.codes.nr.sizes import DCI_PADDED
from dlscl.design.description import Design
from dlscl.design.loading import load_design
from dlscl.errors import DlsclWarning
from dlscl.frames import decode
from dlscl.kernels import decode_frames
from dlscl.scaling import Scale
from dlscl_sim.montecarlo import simulate
from scripts.studies.foreign_frames import foreign_sources
from scripts.studies.guard import COUNT_FRAMES, SCALES, received, words_per_frame
from scripts.studies.guarded_designs import FER, Code, design_of, working_point
from scripts.studies.measuring import FLOAT, UNLIMITED, needed, on_frames
from scripts.studies.publishing import publish
from scripts.studies.received_signals import CHANNELS, input_llrs, signal_levels

CODES = [
    *(Code("bch", 32, coded) for coded in (864, 1782)),
    *(Code("dci", *sizes) for sizes in [(12, 108), (12, 1728), (39, 108), (39, 432), (58, 108), (58, 1728)]),
    *(Code("dci", *sizes) for sizes in [(82, 108), (140, 216), (140, 864)]),
    Code("sci1", 26, 360),
    *(Code("sci2", *sizes) for sizes in [(35, 144), (48, 2016)]),
    *(Code("uci", *sizes) for sizes in [(12, 21), (12, 32), (12, 64), (12, 8192), (19, 200)]),
    *(Code("uci", *sizes) for sizes in [(20, 36), (22, 64), (32, 4096), (64, 84), (64, 200), (100, 115), (100, 400)]),
    *(Code("uci", *sizes) for sizes in [(189, 1024), (400, 430), (512, 1024), (850, 1024), (600, 1400), (1706, 2400)]),
]
SEARCH_FRAMES = 64

SEARCH_CODES = [Code("dci", payload, 108 * level) for payload in (39, 58) for level in (1, 2, 4, 8, 16)]
RETRY_LIMITS = 0, 2, 4, 6, 8, 12
ANY_RNTI_CODES = [Code("dci", 39, 108), Code("dci", 58, 216), Code("dci", 39, 864)]
ANY_RNTI_DECODERS = [("nr-plus", 32), ("nr-l8", 0)]
FOREIGN_FRAMES, MISREAD_FRAMES = 10_000, 16_384
LOSS_ERRORS = 400  # both decoders meet the same noise

SIZE_PAYLOADS, SIZE_DIFFERENCES = (41, 58), [*range(-20, 0), *range(1, 21)]
SIZE_ABOVE_DB = 0, 7, 20
SIZE_SEARCH_FRAMES, SIZE_SUSPECTS, SIZE_FRAMES = 256, 6, 8192


def preset_for(code: Code, keys: Mapping[str, object] | None = None, preset: str = "nr-plus") -> Design:
    return load_design({"preset": preset, "code": design_of(code, 8, 0).to_dict()["code"]}, keys or {})


def float_list_of_8(code: Code) -> Design:
    """The baseline: leaf by leaf, with no retries and no guard."""
    return design_of(code, 8, 0, FLOAT | {"decoder.nodes": "leaf"})


def chances_at_the_crc(design: Design, ebn0_db: float) -> float:
    """The plausible words in a frame of the worst source, which is sought on other frames than it is measured on."""
    sources = [source for kind in foreign_sources(design, ebn0_db).values() for source in kind.values()]
    worst = max(sources, key=lambda source: words_per_frame(design, source, SEARCH_FRAMES))
    return words_per_frame(design, worst, COUNT_FRAMES)


def against_a_list_of_8() -> None:
    rows = []
    for code in CODES:
        design = preset_for(code)
        plain, ours = working_point(float_list_of_8(code)), working_point(design)
        attempts = on_frames(design, round(ours, 2), 20_000).mean_attempts
        sizes = design.polar.check_bits, " × ".join([str(design.polar.length), "2"][: design.scheme.segments])
        chances = chances_at_the_crc(design, ours)
        rows.append([code, *sizes, f"{plain:.2f}", f"{ours - plain:+.2f}", f"{attempts:.2f}", f"{chances:.1f}"])
    header = ["Code", "CRC", "N", "Eb/N0, list of 8", "Loss (dB)", "Mean attempts", "Chances at the CRC"]
    publish("error-rates.md", "nr-plus", header, rows)


def retry_limits() -> None:
    rows = []
    for code in SEARCH_CODES:
        full, plain = working_point(preset_for(code)), working_point(float_list_of_8(code))
        limited = [working_point(preset_for(code, {"decoder.retries": limit})) for limit in RETRY_LIMITS]
        rows.append([code, f"{full:.2f}", *(f"{value - full:.2f} ({value - plain:+.2f})" for value in limited)])
    header = ["Code", "Eb/N0, 32 retries", *map(str, RETRY_LIMITS)]
    publish("blind-search.md", "retry-limits", header, rows)


def worst_misreading(design: Design, ebn0_db: float) -> float:
    """The largest share of DCIs that are good, but name one and the same wrong RNTI."""
    decoded = decode(design, received(design, ebn0_db, MISREAD_FRAMES))
    wrong = decoded.rnti[decoded.crc_ok & (decoded.rnti != design.code.rnti)]
    return np.bincount(wrong, minlength=1).max() / MISREAD_FRAMES


def any_rnti() -> None:
    rows = []
    for code in ANY_RNTI_CODES:
        for preset, retries in ANY_RNTI_DECODERS:
            known, blind = (
                preset_for(code, {"decoder.retries": retries, "code.any_rnti": flag}, preset) for flag in (False, True)
            )
            ebn0_db, blind_db = (needed(each, FER, LOSS_ERRORS) for each in (known, blind))
            foreign = [
                simulate(blind, ebn0_db, false_passes=source, errors=UNLIMITED, max_frames=FOREIGN_FRAMES)[0].rate
                for source in ("noise", "other")
            ]
            misread = [worst_misreading(blind, ebn0_db + more) for more in (0, 3)]
            cells = [code, f"`{preset}`, {retries}", f"{ebn0_db:.2f}", f"{blind_db - ebn0_db:+.2f}"]
            rows.append([*cells, *(f"{share:.2%}" for share in foreign), *(f"{share:.3%}" for share in misread)])
    header = ["Code", "Preset, retries", "Eb/N0", "Loss (dB)", "Noise", "Other users", "Misread", "Misread, +3 dB"]
    publish("blind-search.md", "any-rnti", header, rows)


def other_size_passes(design: Design, sent: Design, ebn0_db: float, scale: Scale, frames: int) -> float:
    """The share of frames sent as one design that are good as another."""
    return float(decode_frames(design, input_llrs(design, received(sent, ebn0_db, frames), scale)).crc_ok.mean())


def other_sizes() -> None:
    """Seeks the worst cases on a few frames, and measures those on many others."""
    rows = []
    for level in (1, 2, 4, 8, 16):
        sizes = range(DCI_PADDED, 108 * level - 24 + 1)
        sent = {size: preset_for(Code("dci", size, 108 * level)) for size in sizes[: max(SIZE_PAYLOADS) + 20]}
        cells: list[object] = [level]
        for preset in ("nr-plus", "nr-l8"):
            cases: list[tuple[Design, Design, float, Scale]] = []
            for payload in SIZE_PAYLOADS:
                design = preset_for(Code("dci", payload, 108 * level), {"code.any_rnti": True}, preset)
                least = signal_levels(sent[payload], CHANNELS["AWGN"])[0]
                others = [sent[payload + more] for more in SIZE_DIFFERENCES if payload + more in sizes]
                cases += product([design], others, [least + more for more in SIZE_ABOVE_DB], SCALES)
            shares = np.array([other_size_passes(*case, SIZE_SEARCH_FRAMES) for case in cases])
            suspects = [cases[int(index)] for index in np.argsort(-shares)[:SIZE_SUSPECTS]]
            measured = [other_size_passes(*case, frames=SIZE_FRAMES) for case in suspects]
            design, other, *_ = suspects[int(np.argmax(measured))]
            cells += [f"{shares.mean():.1%}", f"{max(measured):.1%} ({other.code.payload} as {design.code.payload})"]
        rows.append(cells)
    header = ["Level", "`nr-plus`, mean", "Worst", "`nr-l8`, mean", "Worst"]
    publish("blind-search.md", "other-sizes", header, rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore", DlsclWarning)  # the search for false alarms tries saturated and faint frames
    tables = {
        "nr-plus": against_a_list_of_8,
        "retry-limits": retry_limits,
        "any-rnti": any_rnti,
        "other-sizes": other_sizes,
    }
    for table in sys.argv[1:] or tables:
        tables[table]()
