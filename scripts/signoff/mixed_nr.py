"""One run of `nr-l8` on noisy frames of mixed channels and sizes, back to back."""

import numpy as np

from dlscl import load_design
from dlscl.codes.nr.sizes import CHANNELS
from dlscl_sim.benches.run import SimulatedDecoder
from dlscl_sim.benches.scoreboard import compare
from scripts.signoff.random_designs import random_nr_code
from scripts.signoff.traffic import Traffic
from scripts.studies.publishing import publish

CODES, FRAMES_EACH = 125, 8


def main() -> bool:
    rng, design, traffic = np.random.default_rng(5), load_design("nr-l8"), Traffic()
    codes = [random_nr_code(rng, design) for _ in range(CODES)]
    for code in codes:
        traffic.add(code, FRAMES_EACH, rng, rough=False)
    # Neighbouring codes mingle, so that some frames find their code remembered and some do not.
    order = np.argsort(np.arange(len(traffic.frames)) + rng.uniform(0, 16 * FRAMES_EACH, len(traffic.frames)))
    decoder = SimulatedDecoder(design)
    run = decoder.run(traffic.frames, [("streamed", order.tolist())])
    mismatches = compare(run, traffic.expected, decoder.ports)
    print(*mismatches[:5], sep="\n")
    channels = [FRAMES_EACH * sum(code.code.nr == name for code in codes) for name in CHANNELS]
    segmented = FRAMES_EACH * sum(code.scheme.segments > 1 for code in codes)
    retried = sum(result.attempts > 1 for result in traffic.expected)
    header = ["Frames", *map(str.upper, CHANNELS), "With two segments", "Retried", "Mismatches"]
    publish(
        "verification.md", "mixed", header, [[len(run.observations), *channels, segmented, retried, len(mismatches)]]
    )
    return not mismatches
