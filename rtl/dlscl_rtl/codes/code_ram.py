"""The tables of the codes that a host has loaded."""

from amaranth import Cat, Module, Mux
from amaranth.lib import data, wiring
from amaranth.lib.wiring import connect, flipped
from amaranth.utils import exact_log2

from dlscl.design.description import Design
from dlscl_rtl.codes.classifier import NodeClassifier
from dlscl_rtl.codes.code_image import IN_USE_SHIFT
from dlscl_rtl.codes.code_loader import CodeLoader, code_summary
from dlscl_rtl.codes.entries import count_users, is_loaded, position_table
from dlscl_rtl.codes.lap_walker import LapWalker
from dlscl_rtl.codes.mask_walker import MaskWalker
from dlscl_rtl.codes.node_store import NodeStore, TableWrite, code_table, table_read
from dlscl_rtl.front_end.pattern import pattern_link
from dlscl_rtl.logic.storage import PerFrame, delay_line, delayed
from dlscl_rtl.retry.strategy import Strategy
from dlscl_rtl.spec.checking import BIT_LANES, pair_rows
from dlscl_rtl.spec.framing import CODE_TABLES_LINES, Framing

FRAMES_OUTSIDE_CORE = 3  # that have claimed an entry: one is received, one is summed, and one is offered


class CodeRam(wiring.Component):
    __doc__ = f"""Keeps a code in each entry, and answers the front end and the core for any of them at any time.

    Each table has a write port of its own, so one entry is loaded while frames of the others go through at full speed.
    An entry counts the frames that use it, from their first beat until their payload has been read.

    Ports:{CODE_TABLES_LINES}
    """

    def __init__(self, design: Design, framing: Framing, strategy: Strategy | None, entries: int) -> None:
        self.design, self.framing, self.strategy, self.entries = design, framing, strategy, entries
        super().__init__(framing.code_tables(pattern_link(framing), strategy and strategy.rows))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p, offered = self.framing.core, self.front_end.offered
        loader = m.submodules.code_loader = CodeLoader(p, self.entries)
        classifier = m.submodules.classifier = NodeClassifier(p)
        store = m.submodules.node_store = NodeStore(p, entries=self.entries, positions=p.length, mask_readers=2)
        walker = m.submodules.mask_walker = MaskWalker(p, self.entries)
        connect(m, flipped(self.host.writes), loader.writes)
        connect(m, loader.positions, classifier.i)
        connect(m, classifier.o, store.i)
        connect(m, walker.masks, store.masks[1])
        connect(m, walker.o, flipped(self.payload.rows))
        m.d.comb += [classifier.has_parity.eq(0), classifier.largest.eq(loader.largest), store.entry.eq(loader.entry)]
        m.d.comb += [self.host.refused.eq(loader.refused), self.host.sets_up.eq(loader.closed.valid)]
        m.d.comb += self.host.status.eq(loader.loaded | loader.in_use.shift_left(IN_USE_SHIFT))

        stored = data.StructLayout({"summary": code_summary(p), "first": p.stages})
        codes = PerFrame(m, "codes", stored, self.entries)
        codes.write(loader.entry, Cat(loader.closed.payload, classifier.first), enable=loader.closed.valid)
        # Each bank has a copy, so that the core's lookups pass one RAM and not two.
        held = data.StructLayout({"code": stored, "entry": range(self.entries), "is_counted": 1})
        blocks, entry = PerFrame(m, "blocks", held, len(p.banks)), offered.payload[: len(loader.entry)]
        blocks.write(self.admitted.payload, Cat(codes.read(entry), entry, offered.valid), enable=self.admitted.valid)

        walked, read_out = blocks.read(self.tree.bank).code, blocks.read(self.payload.start.payload)
        m.d.comb += [
            self.tree.length.eq(walked.summary.length),
            self.tree.first.eq(walked.first),
            self.tree.has_parity.eq(0),
            walker.i.valid.eq(self.payload.start.valid),
            walker.i.payload.entry.eq(read_out.entry),
            walker.i.payload.first_word.eq(read_out.code.first[p.word_stage :]),
            walker.i.payload.payload.eq(read_out.code.summary.payload),
        ]
        m.d.comb += self.crc.masking.eq(0)
        store.serve(m, self.nodes, self.crc.masks, lambda bank: blocks.read(bank).entry)
        self._serve_columns(m, loader, blocks.read(self.crc.columns.bank))
        self._serve_front_end(m, loader, codes)
        finished, most = blocks.read(self.released.payload), len(p.banks) + FRAMES_OUTSIDE_CORE
        count_users(
            m, loader, self.front_end.claim, finished.entry, self.released.valid & finished.is_counted, most=most
        )
        if self.strategy:
            self.strategy.serve_from_rom(m, self.learned.rows, self.design)
        return m

    def _serve_columns(self, m: Module, loader: CodeLoader, block: data.View) -> None:
        """The columns of even and of odd bits lie apart, so that any two neighbours can be read at once."""
        p, asked, given = self.framing.core, self.crc.columns, loader.columns
        presets, targets = (
            delay_line(m, asked.preset, "preset", 2),
            delay_line(m, block.code.summary.target, "target", 2),
        )
        entry = delayed(m, block.entry, "checked_entry")
        for lane, row in enumerate(pair_rows(asked.index)):
            reader = table_read(self.entries, len(row), p.check_bits).create(path=(f"column_{lane}",))
            m.d.comb += [reader.enable.eq(1), reader.entry.eq(entry), reader.address.eq(delayed(m, row, f"row_{lane}"))]
            is_own = given.valid & (given.payload.index[0] == lane)
            write = TableWrite(is_own, loader.entry, given.payload.index[1:], given.payload.value)
            column = code_table(m, f"columns_{lane}", p.length // BIT_LANES, write, reader)
            chosen = Mux(presets[-1], targets[-1], column) if lane == 0 else column
            m.d.comb += asked.columns[lane].eq(delayed(m, chosen, f"fetched_{lane}"))

    def _serve_front_end(self, m: Module, loader: CodeLoader, codes: PerFrame) -> None:
        p, link, bits = self.framing.core, self.front_end, len(loader.entry)
        claimed, started = (codes.read(port.payload[:bits]).summary for port in (link.claim, link.start))
        m.d.comb += [
            link.header.is_loaded.eq(is_loaded(m, loader, link.claim.payload)),
            link.header.last_beat.eq((claimed.payload - 1)[exact_log2(self.framing.ports.bits_per_beat) :]),
            *(link.header[name].eq(claimed[name]) for name in ("coded", "length", "information_bits", "systematic")),
        ]
        laps = m.submodules.lap_walker = LapWalker(p, self.entries)
        m.d.comb += laps.i.valid.eq(link.start.valid)
        m.d.comb += laps.i.payload.eq(Cat(link.start.payload[:bits], started.length, started.last_lap))
        connect(m, laps.o, flipped(link.steps))

        position_table(m, "sending", loader, loader.sending, laps.table)
