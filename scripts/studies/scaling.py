"""`scale="auto"` against true LLRs, on every channel and from the working point up: docs/scaling.md."""

import warnings
from math import log

from dlscl.design.description import Design
from dlscl.design.loading import load_design
from dlscl.errors import DlsclWarning
from scripts.studies.guarded_designs import Code
from scripts.studies.nr_plus import preset_for
from scripts.studies.publishing import publish
from scripts.studies.received_signals import CHANNELS, Reception, allowance, errors, receive, signal_levels

FRAMES, LOSS_VALUES, SLOPE_DB = 2000, 10**7, 0.25
NR_CODES = {
    "nr-plus": [
        *(Code("dci", *sizes) for sizes in [(82, 108), (40, 108), (40, 432), (40, 1728)]),
        *(Code("uci", *sizes) for sizes in [(12, 32), (400, 430), (512, 1024), (189, 1024)]),
    ],
    "nr-l8": [Code("dci", 60, 108), Code("bch", 32, 864)],
}


def designs() -> dict[str, Design]:
    named = {f"`{name}` {code}": preset_for(code, preset=name) for name, codes in NR_CODES.items() for code in codes}
    named |= {f"`{name}`": load_design(name) for name in ("paper-l1", "plus-l2", "fast-1024-l1")}
    for payload in (32, 220):
        code, decoder = {"length": 256, "payload": payload, "crc": "crc16"}, {"retries": 0, "nodes": "fast"}
        named[f"List 8, (256, {payload})"] = load_design({"code": code, "decoder": decoder})
    return named


def loss_db(design: Design) -> float:
    """On AWGN: the ratio of the errors on the same noise, over the slope of the curve of true LLRs."""
    reception, frames = CHANNELS["AWGN"], min(LOSS_VALUES // design.scheme.coded_bits, 50_000)
    ebn0_db = signal_levels(design, reception)[0]
    signal, weaker = (receive(design, reception, level, frames) for level in (ebn0_db, ebn0_db - SLOPE_DB))
    true, auto = errors(design, *signal, 1.0).sum(), errors(design, *signal, "auto").sum()
    return SLOPE_DB * log(auto / true) / log(errors(design, *weaker, 1.0).sum() / true)


def worst_point(design: Design, reception: Reception) -> str:
    """The errors of `auto` and of true LLRs, at the Eb/N0 where the first come nearest to their allowance."""
    points = []
    for ebn0_db in signal_levels(design, reception):
        signal = receive(design, reception, ebn0_db, FRAMES)
        true, auto = int(errors(design, *signal, 1.0).sum()), int(errors(design, *signal, "auto").sum())
        points.append((auto / allowance(true, FRAMES), auto, true))
    share, auto, true = max(points)
    return f"**{auto} / {true}**" if share > 1 else f"{auto} / {true}"


def main() -> None:
    rows = [
        [name, f"{loss_db(design):+.2f}", *(worst_point(design, reception) for reception in CHANNELS.values())]
        for name, design in designs().items()
    ]
    publish("scaling.md", "auto", ["Design", "Loss (dB)", *CHANNELS], rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore", DlsclWarning)  # true LLRs saturate at a high SNR
    main()
