"""What retries gain on 5G control channels, with no more false alarms than a plain list of 8: docs/error-rates.md."""

from dataclasses import replace

from dlscl.training import Settings, train
from scripts.studies.guarded_designs import NESTED, Code, design_of, working_point
from scripts.studies.publishing import ROOT, publish

CODES = [Code("bch", 32, 864), Code("dci", 40, 108), Code("uci", 64, 200), Code("uci", 12, 64), Code("uci", 19, 200)]


def gains() -> None:
    rows = []
    for code in CODES:
        for size in (2, 8):
            plain = working_point(design_of(code, size, 0))
            name = "-".join(map(str, (*code, size)))
            beta, costs = (ROOT / "build" / "studies" / f"{name}.{kind}.json" for kind in ("beta", "costs"))
            settings = Settings(ebn0_db=round(plain, 1), samples=2**14)
            train(design_of(code, size, 8), replace(settings, steps=1500, recipe="ranking", entries=400)).save(beta)
            train(design_of(code, size, 8, NESTED), replace(settings, steps=200)).save(costs)
            learned = {"decoder.beta": beta}, NESTED | {"decoder.costs": costs}
            designs = [design_of(code, size, 8)]
            designs += [design_of(code, size, retries, keys) for retries in (8, 32) for keys in learned]
            cells = [code, designs[0].polar.check_bits, size, f"{plain:.2f}"]
            rows.append([*cells, *(f"{plain - working_point(design):.2f}" for design in designs)])
    header = ["Code", "CRC", "List", "Eb/N0, no retries", "8 by \\|L\\|", "8 by β", "8 nested", "32 by β", "32 nested"]
    publish("error-rates.md", "nr-gains", header, rows)


if __name__ == "__main__":
    gains()
