"""Nested inversions, and a β of powers of two, against the paper's decoder: docs/error-rates.md."""

from dlscl.design.loading import load_design
from dlscl.design.operations import ranking_operations
from dlscl.training import Settings, train
from scripts.studies.measuring import curve, on_frames
from scripts.studies.publishing import ROOT, publish

SHIFTS = Settings(ebn0_db=4.25, samples=2**16, recipe="ranking", entries=400, power_of_two=True)


def nested() -> None:
    rows = []
    for size in (1, 8):
        for ebn0_db, errors in ((4.0, 10_000), (5.0, 1000)):
            designs = [
                load_design(f"{family}-l{size}", {"decoder.retries": retries})
                for family in ("paper", "plus")
                for retries in (8, 32)
            ]
            rates = (f"{curve(design, [ebn0_db], errors)[0].fer:.3g}" for design in designs)
            rows.append([size, ebn0_db, f"{errors:,}", *rates, ranking_operations(designs[-1]).additions])
    header = ["List", "Eb/N0", "Errors", "`paper`, 8 retries", "`paper`, 32", "`plus`, 8", "`plus`, 32", "Additions"]
    publish("error-rates.md", "nested", header, rows)


def shifts() -> None:
    rows = []
    for size, frames in ((1, 500_000), (8, 2_000_000)):
        preset, path = f"paper-l{size}", ROOT / "build" / "studies" / f"shifts-l{size}.json"
        train(load_design(preset), SHIFTS).save(path)
        for retries in (1, 8):
            full, small = (
                on_frames(load_design(preset, {"decoder.retries": retries} | keys), 4.0, frames).fer
                for keys in ({}, {"decoder.beta": path})
            )
            rows.append([size, retries, f"{full:.3g}", f"{small:.3g}", f"{small / full - 1:+.1%}"])
    publish("error-rates.md", "shifts", ["List", "Retries", "Shipped β", "400 powers of two", "Change"], rows)


if __name__ == "__main__":
    nested()
    shifts()
