"""SCL-flip: retries that shift the pruning of the list, at one fork or, in higher-order flips, at several."""

from amaranth import Assert, Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import connect, flipped

from dlscl_rtl.logic.gates import named, one_hot
from dlscl_rtl.logic.storage import PerFrame, delayed
from dlscl_rtl.retry.candidates import CandidateList
from dlscl_rtl.retry.flip_metric_unit import CostParameters, FlipMetricUnit, cost_lookup, cost_range
from dlscl_rtl.retry.fork_monitor import ForkMonitor, flips
from dlscl_rtl.retry.gap_log import GapLog
from dlscl_rtl.spec import signatures
from dlscl_rtl.spec.layouts import Pass
from dlscl_rtl.spec.parameters import CoreParameters


class SclFlipUnit(wiring.Component):
    __doc__ = f"""Says which forks each retry of a failed block flips, as the reference's queue of flip candidates does.

    Flipping a fork keeps the paths that its pruning would drop. A failed attempt gives a flip candidate for each later
    fork: its own flips plus that one. A candidate's flip metric is never below that of its parent attempt, so those
    already tried stay at the head of the sorted list, and retry j is simply entry j. An entry holds only its own fork
    and the number of its parent. Following those numbers back gives all its flips, in one cycle each.

    A wave takes several entries at once. A request then gets an answer for each that the scheduler has room for.

    A lone context's forks are rated and sorted as they happen. Those of several contexts are logged, and rated only
    after a failure.

    Ports:{signatures.RETRY_UNIT_LINES}
    """

    def __init__(self, parameters: CoreParameters, costs: CostParameters) -> None:
        self.parameters, self.costs = parameters, costs
        super().__init__(signatures.retry_unit(parameters, cost_lookup(parameters, costs)))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p, costs, answer = self.parameters, self.costs, self.answers.payload
        tag = data.StructLayout({"position": p.stages, "parent": range(p.retries)})
        metric_unit = m.submodules.metric_unit = FlipMetricUnit(p, costs)
        queue = m.submodules.queue = CandidateList(p, key=cost_range(p, costs), tag=tag)
        connect(m, metric_unit.table, flipped(self.table.rows))
        m.d.comb += [queue.i.valid.eq(metric_unit.o.valid), queue.i.payload.key.eq(metric_unit.o.payload.metric)]
        m.d.comb += queue.i.payload.tag.position.eq(metric_unit.o.payload.position)

        request = delayed(m, self.requests.payload, "request", enable=self.requests.valid & self.requests.ready)
        chain = Signal(flips(p, costs.depth), reset_less=True)
        monitors = self._monitors(m, chain)
        cost = Signal(
            cost_range(p, costs), reset_less=True
        )  # of the retry in `chain`; its flip candidates build on that
        if p.frames == 1:
            busy = self._rate_at_once(m, monitors[0], metric_unit, queue, cost)
        else:
            busy = self._rate_on_request(m, monitors, metric_unit, queue, cost, request)

        rank = Signal(range(p.retries), reset_less=True)
        links_left = Signal(costs.depth)  # one-hot: the place in `chain` that is being filled
        goes_on = Signal()
        m.d.comb += [queue.rank.eq(rank), queue.select.payload.limit.eq(request.attempt.options.limit)]
        m.d.comb += [answer.context.eq(request.context), answer.position.eq(chain[0].position)]
        m.d.comb += answer.is_leaf.eq(chain[-1].used)
        with m.If(links_left[0]):
            m.d.sync += cost.eq(queue.o.key)
        started = Signal(p.retry_count, reset_less=True) if p.speculates else request.attempt.retries
        m.d.comb += answer.started.eq(started)

        def follow(entry: Value) -> None:
            is_allowed = entry != request.attempt.options.limit if p.speculates else 1
            m.d.sync += [rank.eq(entry), links_left.eq(1), goes_on.eq(is_allowed)]
            m.next = "FOLLOW"

        with m.FSM():
            with m.State("IDLE"):
                m.d.comb += self.requests.ready.eq(1)
                with m.If(self.requests.valid):
                    m.next = "SELECT" if p.frames > 1 else "RATE"
            if p.frames > 1:
                with m.State("SELECT"):
                    m.d.comb += queue.select.valid.eq(1)
                    with m.If(queue.select.ready):
                        m.next = "RATE"
            with m.State("RATE"):
                m.d.sync += rank.eq(request.attempt.retries)
                if p.speculates:
                    m.d.sync += started.eq(request.started)
                with m.If(~busy & metric_unit.idle):
                    if p.has_waves:
                        m.next = "WAVE"
                    else:
                        follow(started)
            if p.has_waves:
                with m.State("WAVE"):
                    m.d.comb += queue.wave.valid.eq(1)
                    follow(started)
            if p.speculates:
                with m.State("NEXT"):
                    follow(started)
            with m.State("FOLLOW"):
                # Attempt 0 is the first, which flips nothing; attempt j + 1 is entry j.
                used = goes_on & queue.found
                m.d.sync += [links_left.eq(links_left << 1), goes_on.eq(used & (queue.o.tag.parent != 0))]
                with m.If(used & (queue.o.tag.parent != 0)):
                    m.d.sync += rank.eq(queue.o.tag.parent - 1)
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
                if p.speculates:
                    with m.If(self.answers.ready & self.wants_more):
                        m.d.sync += started.eq(started + 1)
                        m.next = "NEXT"
        if p.has_waves:
            self._count_waves(m, queue, request.attempt)
        return m

    def _count_waves(self, m: Module, queue: CandidateList, failed: data.View) -> None:
        """A wave begins when the last retry of the one before has failed."""
        p, wave = self.parameters, queue.wave
        numbers = PerFrame(m, "waves", wave.payload.shape(), len(p.banks))
        m.d.comb += wave.payload.eq(delayed(m, Mux(failed.retries == 0, 0, numbers.read(failed.bank)), "wave"))
        following = wave.payload + (wave.payload != len(p.waves) - 1)
        numbers.write(failed.bank, following, enable=wave.valid & ~queue.found)

    def _monitors(self, m: Module, chain: data.View) -> list[ForkMonitor]:
        """One for each node unit. Each retry that starts hands them its `chain` of flips."""
        p, launched = self.parameters, self.launched.payload
        retrying = Signal(p.frames)
        starting = named(m, one_hot(launched.context, p.frames, enable=self.launched.valid), "starting")
        m.d.sync += retrying.eq(retrying & ~starting | Mux(launched.what == Pass.RETRY, starting, 0))
        monitors = [ForkMonitor(p, self.costs.depth) for _ in self.forks]
        for unit, (monitor, forks) in enumerate(zip(monitors, self.forks, strict=True)):
            m.submodules[f"fork_monitor_{unit}"] = monitor
            connect(m, flipped(forks), monitor.forks)
            m.d.comb += [
                monitor.plans.valid.eq(self.launched.valid),
                monitor.plans.payload.eq(Cat(launched.context, chain)),
            ]
            m.d.comb += monitor.retrying.eq(retrying)
        return monitors

    def _rate_at_once(
        self, m: Module, monitor: ForkMonitor, metric_unit: FlipMetricUnit, queue: CandidateList, cost: Value
    ) -> Value:
        """Returns whether gaps are still to come."""
        launched = self.launched.payload
        is_first = launched.what == Pass.FIRST
        connect(m, monitor.o, metric_unit.i)
        m.d.comb += self.table.bank.eq(launched.bank)  # an order stays until the next
        m.d.comb += [
            metric_unit.begin.valid.eq(self.launched.valid),
            metric_unit.begin.payload.eq(Mux(is_first, 0, cost)),
        ]
        m.d.comb += [queue.select.valid.eq(self.launched.valid), queue.select.payload.fresh.eq(is_first)]
        m.d.comb += queue.i.payload.tag.parent.eq(delayed(m, launched.retries, "attempt", enable=self.launched.valid))
        m.d.sync += Assert(~self.launched.valid | monitor.settled & metric_unit.idle, "a gap outlived its attempt")
        return ~monitor.settled

    def _rate_on_request(
        self,
        m: Module,
        monitors: list[ForkMonitor],
        metric_unit: FlipMetricUnit,
        queue: CandidateList,
        cost: Value,
        request: data.View,
    ) -> Value:
        """Returns whether gaps are still to come."""
        log = m.submodules.gap_log = GapLog(self.parameters, self.costs.forks)
        connect(m, flipped(self.launched), log.launched)
        for monitor, port in zip(monitors, log.i, strict=True):
            connect(m, monitor.o, port)
        connect(m, log.o, metric_unit.i)
        is_first, selected = request.attempt.retries == 0, queue.select.valid & queue.select.ready
        m.d.comb += [queue.select.payload.bank.eq(request.attempt.bank), queue.select.payload.fresh.eq(is_first)]
        m.d.comb += self.table.bank.eq(request.attempt.bank)
        m.d.comb += [log.play.valid.eq(selected), log.play.payload.eq(request.context)]
        retry_costs = PerFrame(m, "retry_costs", cost.shape(), self.parameters.frames)
        retry_costs.write(self.launched.payload.context, cost, enable=self.launched.valid)
        m.d.comb += metric_unit.begin.valid.eq(selected)
        m.d.comb += metric_unit.begin.payload.eq(Mux(is_first, 0, retry_costs.read(request.context)))
        m.d.comb += queue.i.payload.tag.parent.eq(request.attempt.retries)
        return log.busy
