"""The cycle charts of docs/architecture.md, taken from a simulation of its worked example."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from amaranth import Fragment
from amaranth.sim import Simulator, SimulatorContext

import dlscl
from dlscl_rtl import build_decoder
from dlscl_rtl.spec.layouts import Pass
from scripts.studies.publishing import publish

EXAMPLE = {
    "code": {"length": 16, "payload": 4, "crc": "0xB"},
    "decoder": {"list_size": 2, "retries": 2, "strategy": "prune", "depth": 2, "nodes": "fast", "rate1_forks": 2},
    "hardware": {"pes": 4, "llrs_per_beat": 4},
}
COLUMNS = ("Issue", "Execute", "Node unit", "Elsewhere")

Row = dict[str, str]


def blocks_of(fragment: Any) -> Iterator[tuple[str, Any]]:
    for child, name, _ in fragment.subfragments:
        if getattr(child, "origins", None):
            yield name, child.origins[0]
        yield from blocks_of(child)


def record(design: dlscl.Design, frames: np.ndarray, cycles: int) -> list[Row]:
    """What the core does in each cycle, from the first order on. Frames are named A, B and so on by their context."""
    decoder = build_decoder(design)
    fragment = Fragment.get(decoder, None)
    blocks, rows = dict(blocks_of(fragment)), list[Row]()

    def whose(context: int) -> str:
        return f"{'AB'[context]}: " if design.hardware.frames > 1 else ""

    async def send(sim: SimulatorContext) -> None:
        sim.set(decoder.m_axis_tready, 1)
        for beats in frames.astype(np.int8).reshape(len(frames), -1, design.hardware.llrs_per_beat):
            for number, beat in enumerate(beats, 1):
                sim.set(decoder.s_axis_tdata, int.from_bytes(beat.tobytes(), "little"))
                sim.set(decoder.s_axis_tlast, number == len(beats))
                sim.set(decoder.s_axis_tvalid, 1)
                await sim.tick().until(decoder.s_axis_tready)
        sim.set(decoder.s_axis_tvalid, 0)

    def node_unit_work(sim: SimulatorContext) -> list[str]:
        """A later search of a node hides behind its fork, and is not shown."""
        unit = blocks["phases"]
        search, update, fork = (sim.get(phase) for phase in (unit.search, unit.update, unit.fork))
        phases = [
            (fork.valid and fork.action.forks, fork.context, "fork"),
            (update.valid, update.context, "repair" if update.action.repairs else "update"),
            (search.valid and search.opens, search.context, "search"),
            (sim.get(unit.i.valid & unit.i.ready), sim.get(unit.i.payload.context), "load"),
        ]
        return [whose(context) + name for is_busy, context, name in phases if is_busy]

    async def watch(sim: SimulatorContext) -> None:
        launched, evaluations = blocks["scheduler"].launched, blocks["scheduler"].evaluations
        while len(rows) < cycles:
            await sim.tick()
            step, order = sim.get(blocks["sequencer"].steps.issue), sim.get(launched.payload)
            issue = f"{'g' if step.is_g else 'f'}{step.stage.bit_length() - 1}.{step.word}" if step.stage else "end"
            verdict = sim.get(evaluations.payload)
            ordered = "a retry" if order.what == Pass.RETRY else "a first attempt"
            events = {
                f"{whose(order.context)}order of {ordered}": launched.valid,
                "CRC of one path's word": blocks["crc_checker"].words.valid,
                "traceback": blocks["survivor_memory"].o.valid,
                whose(verdict.context) + ("passed" if verdict.passed else "failed"): evaluations.valid,
                "retry unit": ~blocks["retry_unit"].requests.ready,
                "result beat": decoder.m_axis_tvalid,
            }
            row = {
                "Issue": whose(step.node.context) + issue if step.stage or step.opens else "",
                "Execute": rows[-2]["Issue"] if len(rows) > 1 and not rows[-2]["Issue"].endswith("end") else "",
                "Node unit": ", ".join(node_unit_work(sim)),
                "Elsewhere": ", ".join(name for name, signal in events.items() if sim.get(signal)),
            }
            if rows or row["Elsewhere"]:
                rows.append(row)

    simulator = Simulator(fragment)
    simulator.add_clock(1e-8)
    simulator.add_testbench(send, background=True)
    simulator.add_testbench(watch)
    simulator.run()
    return rows


def charts() -> dict[str, list[list[object]]]:
    design = dlscl.load_design(EXAMPLE)
    llrs = dlscl.transmit(design, np.random.default_rng(0).integers(2, size=(100, 4)), 0.0)
    decoded, lanes = dlscl.decode(design, llrs), dlscl.quantise(design, llrs)
    alone = record(design, lanes[decoded.crc_ok & (decoded.attempts == 2)][:1], 62)
    together = record(dlscl.load_design(EXAMPLE, ["hardware.frames=2"]), lanes[decoded.attempts == 1][:2], 36)

    def chart(rows: list[Row], cycles: range) -> list[list[object]]:
        return [[cycle, *(rows[cycle][column] for column in COLUMNS)] for cycle in cycles]

    return {
        "fork": chart(alone, range(25)),
        "retry": chart(alone, range(30, 52)),
        "turns": chart(together, range(4, 30)),
    }


if __name__ == "__main__":
    for name, rows in charts().items():
        publish("architecture.md", name, ["Cycle", *COLUMNS], rows)
