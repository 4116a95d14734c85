"""Proofs with Yosys's SAT solver. Each harness takes the block under proof, so that a test can hand it a broken one."""

import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from amaranth import Assert, Cat, Module, Mux, ResetSignal, Signal, Value
from amaranth.back import rtlil
from amaranth.lib import data, wiring

from dlscl import load_design
from dlscl_rtl import build_decoder
from dlscl_rtl.core.datapath.pe import PeRow
from dlscl_rtl.logic.gates import named, one_hot_select
from dlscl_rtl.logic.storage import delayed
from dlscl_rtl.node.sorter import Sorter
from dlscl_rtl.retry.argmin import Argmin
from dlscl_sim.synthesis import yowasp
from scripts.studies.publishing import publish


@dataclass
class Harness:
    module: Module
    inputs: list[Any]  # the solver may give these any values
    mode: str = "-seq 1"
    from_any_state: bool = False


def holds(harness: Harness) -> bool:
    with tempfile.TemporaryDirectory() as name:
        ports = [Value.cast(port) for port in harness.inputs]
        (Path(name) / "proof.il").write_text(rtlil.convert(harness.module, ports=ports, emit_src=False))
        script = "read_rtlil proof.il\n"
        # The blocks' own assertions hold only in states that a reset leads to.
        script += "delete t:$check top %d\n" * harness.from_any_state
        # Cutting the memories out lets them read anything, which only makes a claim stronger.
        script += "prep -flatten -top top; cutpoint t:$mem_v2; async2sync; chformal -lower\n"
        script += "setattr -unset init\n" * harness.from_any_state
        script += f"select -assert-min 1 t:$assert; sat -prove-asserts {harness.mode}\n"
        return "SUCCESS!" in yowasp.yosys(script, Path(name)).read_text()


def pe_row(bits: int) -> PeRow:
    return PeRow(data.ArrayLayout(data.StructLayout({"magnitude": bits - 1, "sign": 1}), 1))


def f_and_g(*rows: Any) -> Harness:
    """Each row equals f and g as written in two's complement, with symmetric saturation."""
    m = Module()
    for row in rows:
        m.submodules += row
        a, b, result = (Mux(llr[0].sign, -llr[0].magnitude, llr[0].magnitude) for llr in (row.a, row.b, row.o))
        limit, smaller = (1 << len(row.o[0].magnitude)) - 1, Mux(abs(a) < abs(b), abs(a), abs(b))
        total = Mux(row.bits, b - a, b + a)
        g = Mux(total > limit, limit, Mux(total < -limit, -limit, total))
        m.d.comb += Assert(result == Mux(row.is_g, g, Mux((a < 0) != (b < 0), -smaller, smaller)))
    return Harness(m, [port for row in rows for port in (row.a, row.b, row.bits, row.is_g)])


def keeps_the_smallest(sorter: Any) -> Harness:
    """Each challenger meets one slot, and nothing dropped is smaller than anything kept."""
    m = Module()
    m.submodules += sorter
    incumbents, challengers = (list(delayed(m, port, "held")) for port in (sorter.incumbents, sorter.challengers))
    rivals = [named(m, one_hot_select(zip(row, challengers, strict=True)), "rival") for row in sorter.rivals]
    triples = list(zip((row.any() for row in sorter.beaten), incumbents, rivals, strict=True))
    kept = [named(m, Mux(beaten, rival, own), "kept") for beaten, own, rival in triples]
    dropped = [named(m, Mux(beaten, own, rival), "dropped") for beaten, own, rival in triples]
    with m.If(Cat(challenger >= own for own, challenger in zip(incumbents, challengers, strict=True)).all()):
        m.d.comb += [
            Assert(Cat(sum(row) == 1 for row in sorter.rivals).all()),
            Assert((sorter.beaten.as_value() & ~sorter.rivals.as_value()) == 0),
            Assert(one_hot_select((1, row) for row in sorter.rivals).all()),
            Assert(Cat(ours <= theirs for ours in kept for theirs in dropped).all()),
            Assert(Cat(~beaten | (rival < own) for beaten, own, rival in triples).all()),
        ]
    return Harness(m, [sorter.incumbents, sorter.challengers], "-seq 2 -prove-skip 1")


def ranks_in_order(argmin: Any, count: int) -> Harness:
    """After any `count` keys, the entry of rank j has exactly j keys before it."""
    m = Module()
    m.submodules += argmin
    time, key, entry = Signal(range(count + argmin.depth + 2)), argmin.i.payload.key, argmin.o
    offered = Signal.like(key)
    m.d.sync += time.eq(time + 1)
    m.d.comb += [key.eq(offered), argmin.i.payload.tag.eq(time), argmin.i.valid.eq(time < count)]
    m.d.comb += argmin.rank.eq(time - count)
    keys = [delayed(m, key, f"key_{tag}", enable=time == tag) for tag in range(count)]
    before = sum((other < entry.key) | ((other == entry.key) & (entry.tag > tag)) for tag, other in enumerate(keys))
    genuine = Cat((entry.tag == tag) & (entry.key == other) for tag, other in enumerate(keys)).any()
    with m.If(time >= count):
        m.d.comb += Assert(argmin.found & genuine & (before == time - count))
    return Harness(m, [offered], f"-seq {count + argmin.depth} -set-init-zero -set rst 0")


def holds_while_stalled(decoder: Any) -> Harness:
    """A result beat that is not taken is offered again unchanged until a reset, from any state at all."""
    m = Module()
    m.submodules += decoder
    beat = Cat(getattr(decoder, f"m_axis_t{name}") for name in ("valid", "data", "last", "id", "user"))
    offered = delayed(m, beat, "offered")
    with m.If(delayed(m, decoder.m_axis_tvalid & ~decoder.m_axis_tready, "stalled", reset=True) & ~ResetSignal()):
        m.d.comb += Assert(beat == offered)
    inputs = [value for _, member, value in decoder.signature.flatten(decoder) if member.flow is wiring.In]
    return Harness(m, inputs, "-seq 2 -prove-skip 1", from_any_state=True)


def _sorter(size: int, bits: int) -> Callable[[], Harness]:
    return lambda: keeps_the_smallest(Sorter(list_size=size, bits=bits))


def _argmin(depth: int, bits: int, count: int) -> Callable[[], Harness]:
    return lambda: ranks_in_order(Argmin(depth=depth, key=bits, tag=range(count)), count)


PROOFS: dict[tuple[str, str], Callable[[], Harness]] = {
    ("f and g", "every LLR width, 2 to 15 bits"): lambda: f_and_g(*map(pe_row, range(2, 16))),
    ("Sorter", "list 2, 17-bit keys"): _sorter(2, 17),
    ("Sorter", "list 4, 10-bit keys"): _sorter(4, 10),
    ("Sorter", "list 8, 1-bit keys"): _sorter(8, 1),
    ("Argmin", "3 entries, any 5 keys of 6 bits (8 cycles)"): _argmin(3, 6, 5),
    ("Argmin", "8 entries, any 10 keys of 1 bit (18 cycles)"): _argmin(8, 1, 10),
    ("Output holds while stalled", "the whole of `paper-l1`, one step from any state, so unbounded"): lambda: (
        holds_while_stalled(build_decoder(load_design("paper-l1")))
    ),
}


def main() -> bool:
    results = {claim: holds(harness()) for claim, harness in PROOFS.items()}
    rows = [[*claim, "proved" if proved else "FAILED"] for claim, proved in results.items()]
    publish("verification.md", "formal", ["Claim", "Size and depth", "Result"], rows)
    return all(results.values())
