"""What retries gain on 5G control channels, and what they cost in false alarms: docs/error-rates.md."""

from collections.abc import Mapping
from dataclasses import replace

from dlscl.design.description import Design
from dlscl.design.loading import load_design
from dlscl.kernels.chain import Chain
from dlscl.kernels.workers import Workers
from dlscl.training import Settings, train
from scripts.studies.measuring import needed
from scripts.studies.tables import ROOT, publish

FER, ERRORS = 1e-2, 1000
# Each with the frames of noise to try: a 24-bit CRC passes so rarely that it needs many.
CODES: dict[str, tuple[dict[str, object], int]] = {
    "PBCH": ({"nr": "bch"}, 1_000_000),
    "DCI, A = 40, E = 108": ({"nr": "dci", "payload": 40, "coded": 108, "rnti": 0x4601}, 3_000_000),
    "UCI, A = 64, E = 200": ({"nr": "uci", "payload": 64, "coded": 200}, 100_000),
}
NESTED: dict[str, object] = {"decoder.strategy": "prune", "decoder.rate1_forks": 4, "decoder.spc_forks": 6}


def design_of(code: Mapping[str, object], size: int, retries: int, keys: Mapping[str, object] | None = None) -> Design:
    return load_design(
        {"preset": "nr-l8", "code": code, "decoder": {"list_size": size, "retries": retries}}, keys or {}
    )


def gains() -> None:
    rows = []
    for title, (code, _) in CODES.items():
        for size in (2, 8):
            plain = needed(design_of(code, size, 0), FER, ERRORS)
            beta, costs = (
                ROOT / "build" / "studies" / f"{code['nr']}-l{size}.{kind}.json" for kind in ("beta", "costs")
            )
            settings = Settings(ebn0_db=round(plain, 1), samples=2**14)
            train(design_of(code, size, 8), replace(settings, steps=1500, recipe="ranking", entries=400)).save(beta)
            train(design_of(code, size, 8, NESTED), replace(settings, steps=200)).save(costs)
            learned = {"decoder.beta": beta}, NESTED | {"decoder.costs": costs}
            designs = [design_of(code, size, 8)]
            designs += [design_of(code, size, retries, keys) for retries in (8, 32) for keys in learned]
            rows.append([title, size, f"{plain:.2f}", *(f"{plain - needed(d, FER, ERRORS):.2f}" for d in designs)])
    header = ["Code", "List", "Eb/N0, no retries", "8 by \\|L\\|", "8 by β", "8 nested", "32 by β", "32 nested"]
    publish("error-rates.md", "nr-gains", header, rows)


def false_alarms() -> None:
    rows = []
    with Workers() as workers:
        for title, (code, frames) in CODES.items():
            for retries in (0, 8):
                design = design_of(code, 8, retries)
                chain = Chain(design, 2.0, 0, amplitude=0.0)
                parts = [counts for _, counts in workers.map(Chain.count, chain, chain.chunks(0, frames))]
                alarms = frames - sum(part.frame_errors - part.undetected for part in parts)
                bound = 8 * (1 + retries) / 2**design.polar.check_bits
                rows.append([title, retries, f"{frames:,}", f"{alarms:,}", f"{alarms / frames:.1e}", f"{bound:.1e}"])
    publish("error-rates.md", "false-alarms", ["Code", "Retries", "Frames", "Passed", "Rate", "Bound"], rows)


if __name__ == "__main__":
    gains()
    false_alarms()
