"""Keeping what a simulated decoder did, so that a second sign-off simulates only what has changed."""

import json
import shutil
from collections.abc import Sequence
from dataclasses import asdict, replace
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from dlscl_sim import benches
from dlscl_sim.benches.run import Observation, Run, SimulatedDecoder, Step
from dlscl_sim.benches.transactions import Frame, Result
from dlscl_sim.benches.verilator import find_verilator
from dlscl_sim.cache import cached

_BENCH_MODULES = ("decoder_bench", "launch", "run", "strict_rams", "transactions", "verilator")
_RUN, _COVERAGE = "run.json", "coverage.dat"


class _Faulted(Exception):
    """Carries a run past the cache. A simulator that was killed looks like a faulty decoder, so it must run again."""


class RecordedDecoder(SimulatedDecoder):
    """Its runs are kept by all that decides them: the Verilog, the frames, the steps, the bench and the tools.

    Only what the ports did is kept, never a verdict, so each run is judged by the model as it is now.
    """

    def run(
        self, frames: Sequence[Frame], steps: Sequence[Step], *, coverage: Path | None = None, **options: Any
    ) -> Run:
        simulate = super().run
        if options.get("waveform"):
            return simulate(frames, steps, coverage=coverage, **options)

        def record(folder: Path) -> None:
            run = simulate(frames, steps, coverage=folder / _COVERAGE if coverage else None, **options)
            if any(seen.fault for seen in run.observations):
                raise _Faulted(run)
            (folder / _RUN).write_text(json.dumps(asdict(run)))

        settings = [self._plan(frames, steps, options.get("seed", 0)), options, coverage is not None]
        try:
            folder = cached("signoff-runs", [self.verilog, json.dumps(settings), *_bench()], record)
        except _Faulted as faulted:
            return faulted.args[0]
        if coverage:
            shutil.copy(folder / _COVERAGE, coverage)
        fields = json.loads((folder / _RUN).read_text())
        return Run(**fields | {"observations": [_observation(seen) for seen in fields["observations"]]})


def _observation(fields: dict[str, Any]) -> Observation:
    result = fields["result"]
    return replace(Observation(**fields), result=Result(**result | {"flips": tuple(result["flips"])}))


@cache
def _bench() -> list[str]:
    sources = [Path(benches.__file__).with_name(f"{name}.py").read_text(encoding="utf-8") for name in _BENCH_MODULES]
    return [*sources, find_verilator().version, version("cocotb"), version("cocotbext-axi")]
