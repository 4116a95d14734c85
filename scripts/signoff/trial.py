"""One rough run of a decoder, and everything that can be checked about it."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from dlscl import Design
from dlscl.codes.nr.sizes import Sizes
from dlscl_rtl.architecture import architecture_of
from dlscl_rtl.core.turnstile import Turnstile
from dlscl_rtl.nr.remembering import RememberedCodes
from dlscl_rtl.ports.registers import IDENTITY, REGISTERS
from dlscl_rtl.results.result_buffer import ResultBuffer
from dlscl_rtl.spec.nr import CHANNELS, CONTROL, DCI, SIDELINKS, entries_needed
from dlscl_sim.benches.pacing import pacing_of
from dlscl_sim.benches.run import RESULT_STEPS, Run, SimulatedDecoder, Step
from dlscl_sim.benches.scoreboard import compare
from scripts.signoff.traffic import Traffic

MOST_TIMED = 40  # frames that go alone between two resets


class Trial:
    """About `count` frames of `designs`, which may be many if the decoder takes them, and some broken ones, shuffled.

    A few go alone, a few back to back, and most under stalls, with `resets` in mid-frame in between. A fixed
    code gets `doubtful` more frames for each information bit.
    """

    def __init__(
        self,
        decoder: SimulatedDecoder,
        designs: list[Design],
        count: int,
        seed: int,
        resets: int = 4,
        doubtful: int = 0,
    ) -> None:
        self.decoder, self.seed, self.traffic = decoder, seed, Traffic()
        rng = np.random.default_rng(seed)
        self._entries = len(designs) if decoder.design.hardware.codes else 0
        for number, design in enumerate(designs):
            self.traffic.add(design, -(-count // len(designs)), rng, entry=number if self._entries else 0)
        if doubtful:
            self.traffic.add_doubtful_bits(designs[0], doubtful, rng)
        self.traffic.add_broken(decoder.ports.llrs_per_beat, rng)
        self._timings = {design: architecture_of(design).timing for design in designs}
        self.steps: list[Step] = []
        for number, part in enumerate(np.array_split(rng.permutation(len(self.traffic.frames)), resets + 1)):
            few, order = min(MOST_TIMED, len(part) // 4), part.tolist()
            if number:
                after = int(rng.integers(1, 3 * self._timings[designs[0]].first_attempt))
                self.steps.append(("reset", order[: pacing_of(decoder.architecture).frames_to_fill(after)], after))
            self.steps += [*decoder.tables(*designs), ("isolated", order[:few]), ("streamed", order[few : 2 * few])]
            self.steps.append(("stressed", order[2 * few :]))
            if decoder.ports.has_registers:
                clear = REGISTERS["clear"]
                self.steps += [("write_byte", clear), ("read", REGISTERS), ("write", [(clear, 0)]), ("read", REGISTERS)]

    def problems(self, **options: Any) -> list[str]:
        """Runs, and lists each result, latency and counter that is not as the model says."""
        run = self.decoder.run(self.traffic.frames, self.steps, seed=self.seed, **options)
        mismatches = compare(run, self.traffic.expected, self.decoder.ports)
        return [str(mismatch) for mismatch in mismatches] or list(self._surprises(run))

    def _surprises(self, run: Run) -> Iterator[str]:
        observations, readings = iter(run.observations), iter(run.registers)
        remembered = RememberedCodes()
        after_broken = False
        counters = zeros = dict.fromkeys(REGISTERS, 0) | {"identity": IDENTITY}
        for action, *arguments in self.steps:
            if action == "reset":
                remembered, counters = RememberedCodes(), zeros
            elif action == "write" and self._entries and arguments[0][0][0] != REGISTERS["clear"]:
                counters = counters | {"setups": counters["setups"] + self._entries}
            elif action == "read":
                if (values := next(readings)) != counters:
                    yield f"the registers hold {values}, not {counters}"
                counters = zeros
            for index in arguments[0] if action in RESULT_STEPS else ():
                seen, result = next(observations), self.traffic.expected[index]
                new_code = self._remember(index, remembered)
                counts = {"frames": 1, "retries": len(result.flips), "setups": new_code}
                counts["failures" if result.attempts else "errors"] = not result.crc_ok
                counters = {name: value + counts.get(name, 0) for name, value in counters.items()}
                if action == "isolated":
                    least, most = self._latency(index, new_code)
                    if after_broken and self.decoder.design.decoder.guard:
                        most = math.inf  # a broken frame's result can leave while the guard still calibrates it
                    most += self._turnstile_cycles(index)
                    if not least <= seen.cycles <= most:
                        yield f"frame {index} took {seen.cycles} cycles, not {least} to {most}"
                after_broken = result.length_error

    def _turnstile_cycles(self, index: int) -> int:
        """A frame's cycles are those of a build with its own retry limit. At a limit of 0, that has no turnstile."""
        core, design = self.decoder.architecture.core, self.traffic.designs[index]
        if not (core and core.speculates and design) or design.decoder.retries:
            return 0
        return Turnstile.latency(core) + ResultBuffer.POLLING

    def _remember(self, index: int, remembered: RememberedCodes) -> bool:
        """Whether a 5G core must set this frame's code up."""
        word = self.traffic.frames[index].control
        if word is None or self._entries or self.traffic.expected[index].control_error:
            return False
        control = CONTROL.from_bits(word)
        channel = SIDELINKS[control.sidelink] if control.channel == DCI else CHANNELS[control.channel]
        sizes = Sizes(channel, control.payload, control.coded)
        return remembered.use(sizes, entries_needed(sizes.length, sizes.information_bits))

    def _latency(self, index: int, new_code: bool) -> tuple[float, float]:
        """The least and the most cycles that the cycle model allows a frame that goes alone."""
        design, result = self.traffic.designs[index], self.traffic.expected[index]
        if design is None:
            return 0, math.inf
        timing, passed = self._timings[design], result.crc_ok or result.erased
        most = math.inf if new_code else timing.worst
        # The result does not tell which of two segments was retried, nor whether the CRC or the padding failed.
        sizes = getattr(design.scheme, "sizes", None)
        is_plain = result.crc_ok and not result.flips and timing.is_exact(())
        if sizes and (sizes.segments > 1 or sizes.trailing_zeros) and not is_plain:
            return 0, most
        if result.erased and design.stops_early:  # it is withheld, whether or not its CRC passes
            return 0, most
        least = timing.latency(result.flips, passed=passed, new_code=new_code)
        slowest = timing.latency(result.flips, passed=passed, new_code=new_code, slowest=True)
        return least, min(least if timing.is_exact(result.flips, passed=passed) else slowest, most)
