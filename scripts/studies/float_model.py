"""The floating-point model with each flip metric, and with the authors' own β: docs/paper.md."""

from dlscl.design.loading import load_design
from scripts.studies.measuring import FLOAT, on_frames
from scripts.studies.publishing import OUTSIDE_CURVES, publish

# List, Eb/N0, and enough frames for 1,000 errors with the genie
CASES = ((1, 4.0, 200_000), (2, 4.0, 300_000), (4, 4.0, 400_000), (8, 4.0, 500_000), (8, 4.5, 2_700_000))
METRICS = {"SCL": (0, "llr"), "\\|L\\|": (8, "llr"), "DSCF": (8, "dscf"), "β": (8, "beta"), "Genie": (8, "genie")}
ONE_FLIP = {"One flip: \\|L\\|": (1, "llr"), "One: DSCF": (1, "dscf"), "One: β": (1, "beta")}
AUTHORS = (
    ("(128, 64) + CRC16", "cormat_N128_K64_C16.npy", {"crc": "crc16"}, 4.0),
    ("(256, 128) + CRC24C", "cormat_N256_K128_C24.npy", {"length": 256, "payload": 128}, 3.5),
)


def metrics() -> None:
    rows, columns = [], METRICS | ONE_FLIP
    for size, ebn0_db, frames in CASES:
        designs = [
            load_design(f"paper-l{size}", FLOAT | {"decoder.retries": retries, "decoder.metric": metric})
            for retries, metric in columns.values()
        ]
        rows.append([size, ebn0_db, *(f"{on_frames(design, ebn0_db, frames).fer:.3g}" for design in designs)])
    publish("paper.md", "metrics", ["List", "Eb/N0", *columns], rows)


def authors() -> None:
    rows = []
    for title, file, code, ebn0_db in AUTHORS:
        tables = {"code": code, "decoder": {"list_size": 1, "beta": OUTSIDE_CURVES.parent / "beta" / file}}
        for kind in ("float", "fixed"):
            designs = [
                load_design(tables, {"arithmetic.kind": kind, "decoder.retries": retries, "decoder.metric": metric})
                for retries, metric in ((0, "llr"), (1, "llr"), (1, "beta"), (8, "beta"))
            ]
            rows.append([title, ebn0_db, kind, *(f"{on_frames(d, ebn0_db, 300_000).fer:.3g}" for d in designs)])
    header = ["Code", "Eb/N0", "Arithmetic", "SC", "One flip by \\|L\\|", "One by β", "8 by β"]
    publish("paper.md", "authors", header, rows)


def main() -> None:
    metrics()
    if OUTSIDE_CURVES.is_dir():
        authors()
    else:
        print("The authors' matrices are not at ../shared/data/beta, so their table stays as it is.")


if __name__ == "__main__":
    main()
