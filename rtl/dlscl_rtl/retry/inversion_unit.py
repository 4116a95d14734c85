"""Nested retries, which invert prunings of the list."""

from amaranth import Assert, Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import connect, flipped

from dlscl_rtl.logic.gates import named, one_hot
from dlscl_rtl.logic.storage import PerFrame, delayed
from dlscl_rtl.retry.candidates import CandidateList
from dlscl_rtl.retry.flip_metric_unit import CostParameters, FlipMetricUnit, cost_lookup, cost_range
from dlscl_rtl.retry.fork_monitor import ForkMonitor, inversions
from dlscl_rtl.retry.gap_log import GapLog
from dlscl_rtl.spec import signatures
from dlscl_rtl.spec.layouts import Pass
from dlscl_rtl.spec.parameters import CoreParameters


class InversionUnit(wiring.Component):
    __doc__ = f"""Says which prunings each retry of a failed block inverts, as the reference's queue of proposals does.

    A failed attempt proposes its own inversions plus one at each later fork. A proposal never costs less than the
    attempt that made it, so those already tried stay at the head of the sorted list, and retry j is simply entry j.
    An entry holds only its own fork and the number of the attempt that proposed it. Following those numbers back
    gives all its inversions, in one cycle each.

    A lone frame's forks are priced and sorted as they happen. Those of several frames are logged, and priced only
    after a failure.

    Ports:{signatures.RETRY_UNIT_LINES}
    """

    def __init__(self, parameters: CoreParameters, costs: CostParameters) -> None:
        self.parameters, self.costs = parameters, costs
        super().__init__(signatures.retry_unit(parameters, cost_lookup(parameters, costs)))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p, costs, answer = self.parameters, self.costs, self.answers.payload
        tag = data.StructLayout({"position": p.stages, "proposer": range(p.retries)})
        pricer = m.submodules.pricer = FlipMetricUnit(p, costs)
        queue = m.submodules.queue = CandidateList(p, key=cost_range(p, costs), tag=tag)
        connect(m, pricer.table, flipped(self.table.rows))
        m.d.comb += [queue.i.valid.eq(pricer.o.valid), queue.i.payload.key.eq(pricer.o.payload.price)]
        m.d.comb += queue.i.payload.tag.position.eq(pricer.o.payload.position)

        request = delayed(m, self.requests.payload, "request", enable=self.requests.valid & self.requests.ready)
        chain = Signal(inversions(p, costs.depth), reset_less=True)
        monitors = self._monitors(m, request.context, chain)
        # The cost of each context's present retry, on which its proposals build.
        retry_costs = PerFrame(m, "retry_costs", cost_range(p, costs), p.frames)
        own_cost = retry_costs.read(request.context)
        if p.frames == 1:
            busy = self._price_at_once(m, monitors[0], pricer, queue, own_cost)
        else:
            busy = self._price_on_request(m, monitors, pricer, queue, own_cost, request)

        rank = Signal(range(p.retries), reset_less=True)
        links_left = Signal(costs.depth)  # one-hot: the place in `chain` that is being filled
        goes_on = Signal()
        m.d.comb += [queue.rank.eq(rank), queue.select.payload.limit.eq(request.attempt.options.limit)]
        m.d.comb += [answer.context.eq(request.context), answer.position.eq(chain[0].position)]
        m.d.comb += answer.is_leaf.eq(chain[-1].used)
        retry_costs.write(request.context, queue.o.key, enable=links_left[0])
        with m.FSM():
            with m.State("IDLE"):
                m.d.comb += self.requests.ready.eq(1)
                with m.If(self.requests.valid):
                    m.next = "SELECT" if p.frames > 1 else "PRICE"
            if p.frames > 1:
                with m.State("SELECT"):
                    m.d.comb += queue.select.valid.eq(1)
                    with m.If(queue.select.ready):
                        m.next = "PRICE"
            with m.State("PRICE"):
                m.d.sync += rank.eq(request.attempt.retries)
                with m.If(~busy & pricer.idle):
                    m.d.sync += [links_left.eq(1), goes_on.eq(1)]
                    m.next = "FOLLOW"
            with m.State("FOLLOW"):
                # Attempt 0 is the first, which inverts nothing; attempt j + 1 is entry j.
                used = goes_on & queue.found
                m.d.sync += [links_left.eq(links_left << 1), goes_on.eq(used & (queue.o.tag.proposer != 0))]
                with m.If(used & (queue.o.tag.proposer != 0)):
                    m.d.sync += rank.eq(queue.o.tag.proposer - 1)
                for place, link in enumerate(chain):
                    with m.If(links_left[place]):
                        m.d.sync += [link.position.eq(queue.o.tag.position), link.used.eq(used)]
                with m.If(links_left[-1]):
                    m.next = "ANSWER"
            with m.State("ANSWER"):
                m.d.comb += self.answers.valid.eq(1)
                m.d.comb += answer.what.as_value().eq(Mux(chain[0].used, Pass.RETRY, Pass.GIVE_UP))
                with m.If(self.answers.ready):
                    m.next = "IDLE"
        return m

    def _monitors(self, m: Module, context: Value, chain: data.View) -> list[ForkMonitor]:
        """One for each node unit. Each answer hands them its `chain` of inversions."""
        p, launched = self.parameters, self.launched.payload
        retrying = Signal(p.frames)
        starting = named(m, one_hot(launched.context, p.frames, enable=self.launched.valid), "starting")
        m.d.sync += retrying.eq(retrying & ~starting | Mux(launched.what == Pass.RETRY, starting, 0))
        monitors = [ForkMonitor(p, self.costs.depth) for _ in self.forks]
        for unit, (monitor, forks) in enumerate(zip(monitors, self.forks, strict=True)):
            m.submodules[f"fork_monitor_{unit}"] = monitor
            connect(m, flipped(forks), monitor.forks)
            m.d.comb += [monitor.plans.valid.eq(self.answers.valid), monitor.plans.payload.eq(Cat(context, chain))]
            m.d.comb += monitor.retrying.eq(retrying)
        return monitors

    def _price_at_once(
        self, m: Module, monitor: ForkMonitor, pricer: FlipMetricUnit, queue: CandidateList, cost: Value
    ) -> Value:
        """Returns whether gaps are still to come."""
        launched = self.launched.payload
        is_first = launched.what == Pass.FIRST
        connect(m, monitor.o, pricer.i)
        m.d.comb += self.table.bank.eq(launched.bank)  # an order stays until the next
        m.d.comb += [pricer.begin.valid.eq(self.launched.valid), pricer.begin.payload.eq(Mux(is_first, 0, cost))]
        m.d.comb += [queue.select.valid.eq(self.launched.valid), queue.select.payload.fresh.eq(is_first)]
        m.d.comb += queue.i.payload.tag.proposer.eq(delayed(m, launched.retries, "attempt", enable=self.launched.valid))
        m.d.sync += Assert(~self.launched.valid | monitor.settled & pricer.idle, "a gap outlived its attempt")
        return ~monitor.settled

    def _price_on_request(
        self,
        m: Module,
        monitors: list[ForkMonitor],
        pricer: FlipMetricUnit,
        queue: CandidateList,
        cost: Value,
        request: data.View,
    ) -> Value:
        """Returns whether gaps are still to come."""
        log = m.submodules.gap_log = GapLog(self.parameters, self.costs.forks)
        connect(m, flipped(self.launched), log.launched)
        for monitor, port in zip(monitors, log.i, strict=True):
            connect(m, monitor.o, port)
        connect(m, log.o, pricer.i)
        is_first, selected = request.attempt.retries == 0, queue.select.valid & queue.select.ready
        m.d.comb += [queue.select.payload.bank.eq(request.attempt.bank), queue.select.payload.fresh.eq(is_first)]
        m.d.comb += self.table.bank.eq(request.attempt.bank)
        m.d.comb += [log.play.valid.eq(selected), log.play.payload.eq(request.context)]
        m.d.comb += [pricer.begin.valid.eq(selected), pricer.begin.payload.eq(Mux(is_first, 0, cost))]
        m.d.comb += queue.i.payload.tag.proposer.eq(request.attempt.retries)
        return log.busy
