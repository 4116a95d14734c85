"""The tables of the 5G code source."""

from amaranth import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import connect, flipped

from dlscl.design.description import Design
from dlscl_rtl.codes.node_store import NodeStore
from dlscl_rtl.logic.storage import PerFrame
from dlscl_rtl.nr.check_columns import CheckColumns
from dlscl_rtl.nr.code_store import CodeStore
from dlscl_rtl.nr.describer import CODE
from dlscl_rtl.nr.front_end import link_signature
from dlscl_rtl.nr.learned_tables import Directory
from dlscl_rtl.nr.loadable import loadable_of
from dlscl_rtl.nr.span_reader import SpanReader
from dlscl_rtl.retry.strategy import Strategy
from dlscl_rtl.spec.framing import CODE_TABLES_LINES, Framing
from dlscl_rtl.spec.nr import CODE_ENTRIES, ENTRY_POSITIONS


class NrTables(wiring.Component):
    __doc__ = f"""Remembers the code of the block in each bank, and answers the core from the code store.

    Ports:{CODE_TABLES_LINES}
    """

    def __init__(self, design: Design, framing: Framing, strategy: Strategy | None) -> None:
        self.design, self.parameters, self.strategy = design, framing.core, strategy
        super().__init__(framing.code_tables(link_signature(framing.core), strategy and strategy.rows))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p, link = self.parameters, self.front_end
        store = m.submodules.code_store = CodeStore(p)
        nodes = m.submodules.node_store = NodeStore(p, entries=CODE_ENTRIES, positions=ENTRY_POSITIONS)
        spans = m.submodules.span_reader = SpanReader(p)
        codes = PerFrame(m, "codes", CODE, len(p.banks))
        codes.write(self.admitted.payload, link.code, enable=self.admitted.valid)
        connect(m, flipped(link.setup), store.setup)
        connect(m, flipped(link.setup.positions), nodes.i)
        connect(m, spans.table, store.payload)
        connect(m, spans.o, flipped(self.payload.rows))
        walked, finished = codes.read(self.tree.bank), codes.read(self.released.payload)
        m.d.comb += [
            self.tree.length.eq(walked.length),
            self.tree.first.eq(walked.first),
            self.tree.has_parity.eq(walked.has_parity),
            nodes.entry.eq(link.setup.entry),
            spans.i.valid.eq(self.payload.start.valid),
            spans.i.payload.eq(codes.read(self.payload.start.payload).span),
            self.host.writes.ready.eq(1),
            self.host.refused.eq(0),
            self.host.sets_up.eq(link.setup.start),
            self.host.status.eq(0),
        ]
        m.d.sync += [
            link.finished.valid.eq(self.released.valid & finished.is_counted),
            link.finished.payload.eq(finished.span.entry),
        ]
        nodes.serve(m, self.nodes, self.crc.masks, lambda bank: codes.read(bank).span.entry)
        self._serve_crc(m, codes, store)
        self._serve_learned(m, codes, store)
        return m

    def _serve_crc(self, m: Module, codes: PerFrame, store: CodeStore) -> None:
        columns = m.submodules.check_columns = CheckColumns(self.parameters)
        crc, checked = self.crc, codes.read(self.crc.columns.bank)
        m.d.comb += [
            store.powers.enable.eq(1),
            store.powers.entry.eq(checked.span.entry),
            store.powers.address.eq(crc.columns.index),
            columns.powers.eq(store.powers.value),
            columns.crc.eq(checked.crc),
            columns.index.eq(crc.columns.index),
            columns.preset.eq(crc.columns.preset),
            crc.columns.columns.eq(columns.o),
            crc.masking.eq(codes.read(crc.bank).masking),
        ]

    def _serve_learned(self, m: Module, codes: PerFrame, store: CodeStore) -> None:
        link, writes = self.front_end, self.host.writes
        if not (loadable := loadable_of(self.design, self.strategy)):
            m.d.comb += link.learned.eq(0)
            if self.strategy:
                self.strategy.serve_from_rom(m, self.learned.rows, self.design)
            return
        directory = m.submodules.directory = Directory()
        m.d.comb += [directory.key.eq(link.setup.sizes.key), link.learned.eq(directory.found)]
        for port in (
            directory.writes,
            loadable.serve(m, self.learned.rows, codes.read(self.learned.bank), store, self.design),
        ):
            m.d.comb += [port.valid.eq(writes.valid), port.payload.eq(writes.payload)]
