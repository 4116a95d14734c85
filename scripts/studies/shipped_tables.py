"""Trains the β or the costs that presets ship with: those named as arguments, or all."""

import sys

from dlscl.design.loading import load_design
from dlscl.training import Settings, train

PAPER = Settings(entries=1100)
# Entries no finer than 2^-6 keep the MAC's shifters short.
COARSE = {"arithmetic.beta_fraction_bits": 6}


def _shifts(ebn0_db: float, **budget: int) -> Settings:
    return Settings(ebn0_db=ebn0_db, samples=2**16, recipe="ranking", power_of_two=True, **budget)  # type: ignore[arg-type]


RECIPES = {
    "paper-l1": PAPER,
    "paper-l2": PAPER,
    "paper-l4": PAPER,
    "paper-l8": PAPER,
    "fast-l8": _shifts(4.25, candidates=30, mac_cycles=60),
    "fast-1024-l1": _shifts(2.75, candidates=128, entries=1000),
    "fast-1024-l8": _shifts(1.75, candidates=128, entries=1000),
    "plus-l1": Settings(ebn0_db=4.0, samples=2**17, batch_size=512),
    "plus-l2": Settings(ebn0_db=4.0, samples=2**16, steps=400),
    "plus-1024-l2": Settings(ebn0_db=2.0, samples=2**15, steps=200),
    "plus-l8": Settings(ebn0_db=4.0, samples=2**17, batch_size=512),
}


def retrain(name: str) -> None:
    design = load_design(name, COARSE if RECIPES[name].power_of_two else {})
    trained = train(design, RECIPES[name])
    trained.save(str(design.decoder.costs or design.decoder.beta))
    print(name, *(f"{row['metric']}/{row['retries']}: {row['unmended']:.4f}" for row in trained.summary["held_out"]))


if __name__ == "__main__":
    for preset in sys.argv[1:] or RECIPES:
        retrain(preset)
