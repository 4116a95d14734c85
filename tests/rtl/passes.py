"""A first attempt in plain Python, step by step, for the blocks that follow the sequencer.

Decisions are made up at random, since those blocks must follow any. Here every path copies all that it has, which is
what the blocks' pointers and stored halves must add up to.
"""

from dataclasses import dataclass, field

import numpy as np
from amaranth.lib.wiring import In

from dlscl.codes.polar import polar_transform
from dlscl_rtl.sizing import core_parameters
from dlscl_rtl.spec.kinds import Kind
from dlscl_rtl.spec.node_table import first_node, node_table
from tests.rtl.bench import Record, bits_of, mask, only


def planned_nodes(p, code, context=0):
    """What the node fetch offers for a first attempt."""
    table = node_table(p, code)
    position, before, root = first_node(table), None, code.length // 2
    while position <= code.length:
        rule, size = table[position % code.length]
        ended = position == code.length
        node = Record(
            context=context, bank=context + 1, kind=Kind.END if ended else rule.kind, size=size, position=position
        )
        node.update(first=not before, feeds_parity=p.has_parity and rule.kind is Kind.REPETITION)
        node.update(after_decision=bool(before and before[0].decided), previous_size=before[1] if before else 0)
        top = 0 if ended else root if node.first else position & -position
        # A node that needs no decision needs no LLRs either, so its own stage is left out.
        lowest = size if rule.decided and not ended else 2 * size
        if p.merges_f:  # a left child within a word stops at its parent
            node.update(merged=rule.decided and not ended and size < p.pes and not position & size)
            lowest <<= node.merged
        yield Record(node=node, top=top, from_channel=top == root, needed=-lowest % p.length)
        position, before = position + size, (rule, size)


def steps_of(p, planned):
    """What the sequencer issues for a node. Stages are one-hot, and so equal their vectors' sizes."""
    node, stages = planned.node, [planned.top]
    while stages[-1] // 2 & planned.needed:
        stages.append(stages[-1] // 2)
    places = [(stage, word) for stage in stages for word in range(max(stage // p.pes, 1))]
    successor = (node.position + node.size) % p.length
    following = [stage for stage, _ in places[1:]] + [successor & -successor]
    return [
        Record(
            node=node,
            stage=stage,
            word=word,
            from_channel=planned.from_channel and stage == planned.top,
            is_g=bool(stage & node.position),
            next_source=2 * following[number] % p.length,
            opens=number == 0,
            closes=number == len(places) - 1,
        )
        for number, (stage, word) in enumerate(places)
    ]


@dataclass
class Moment:
    """A step, and what is true of each path during it."""

    step: Record
    paths: list = field(default_factory=list)
    bits: np.ndarray = None  # u so far
    next_owners: list = field(default_factory=list)
    channel: np.ndarray = None  # the frame's LLRs
    partial_sums: np.ndarray = None  # [paths, lanes in use], and so is the result
    result: np.ndarray = None
    node_llrs: np.ndarray = None  # [paths, size], if the step closes a node that is decided


class Frame:
    """One frame's `nodes`, each a list of moments."""

    def __init__(self, design, context, rng):
        self._design, self._rng = design, rng
        self._p = p = core_parameters(design)
        limit = design.numbers.channel_limit
        self.llrs = rng.integers(-limit, limit + 1, design.polar.length)
        self._bits = np.zeros((p.list_size, len(self.llrs)), np.uint8)
        self._vectors = {len(self.llrs): np.tile(self.llrs, (p.list_size, 1))}
        self._owners = {}
        self.nodes = []
        for planned in planned_nodes(p, design.polar, context):
            paths = self._decide(self.nodes[-1][-1]) if planned.node.after_decision else self._lone_path()
            self.nodes.append([])
            for step in steps_of(p, planned):
                self.nodes[-1].append(moment := self._compute(step, paths))
                paths = [Record(paths[s], origin=s, owner=moment.next_owners[s]) for s in p.path_indices]

    def _lone_path(self):
        empty = {"value": 2**self._p.metric_bits - 1, "empty": 1}
        return [
            Record(metric=empty if s else {"value": 0, "empty": 0}, codeword=0, origin=0, owner=0)
            for s in self._p.path_indices
        ]

    def _decide(self, last):
        p, rng, code, node = self._p, self._rng, self._design.polar, last.step.node
        span = slice(node.position, node.position + node.size)
        origins = (
            rng.choice(p.path_indices, p.list_size) if code.is_information[span].any() else np.array(p.path_indices)
        )
        self._vectors = {stage: vectors[origins] for stage, vectors in self._vectors.items()}
        self._owners = {stage: owners[origins] for stage, owners in self._owners.items()}
        self._bits = self._bits[origins]
        self._bits[:, span] = rng.integers(0, 2, (p.list_size, node.size)) * code.is_information[span]
        self._bits[:, span] = code.place(code.unprecode(self._bits)[:, code.information])[:, span]
        words = polar_transform(self._bits[:, span]).repeat(p.limits.size // node.size, axis=1)
        return [
            Record(
                metric={"value": rng.integers(100), "empty": 0},
                codeword=mask(word),
                origin=origin,
                owner=last.next_owners[origin],
            )
            for word, origin in zip(words, origins, strict=True)
        ]

    def _compute(self, step, paths):
        p, numbers, size = self._p, self._design.numbers, step.stage
        moment = Moment(step, paths, self._bits, [0] * p.list_size, self.llrs)
        if size:
            a, b = np.hsplit(self._vectors[2 * size], 2)
            start = step.node.position // (2 * size) * 2 * size
            left = polar_transform(self._bits[:, start : start + size])
            self._vectors[size] = numbers.g(a, b, left) if step.is_g else numbers.f(a, b)
            self._owners[size] = np.array(p.path_indices) * (not step.node.first)
            word = slice(step.word * p.pes, (step.word + 1) * p.pes)
            moment.partial_sums, moment.result = left[:, word], self._vectors[size][:, word]
            moment.next_owners = list(self._owners.get(step.next_source, moment.next_owners))
            if step.closes:
                merged = step.node.get("merged")
                moment.node_llrs = numbers.f(*np.hsplit(moment.result, 2)) if merged else moment.result
        return moment


class Schedule:
    """The first and the last context take turns at random, a node at a time. Each decodes two frames."""

    def __init__(self, design):
        rng, p = np.random.default_rng(0), core_parameters(design)
        self.moments, ready = [], {context: 0 for context in (p.contexts[0], p.contexts[-1])}
        for _ in range(2):
            frames = {context: Frame(design, context, rng) for context in ready}
            while waiting := [context for context, frame in frames.items() if frame.nodes]:
                context = rng.choice(waiting)
                idle = Moment(Record(node={"context": context}, stage=0, opens=0, closes=0))
                self.moments += [idle] * (ready[context] - len(self.moments)) + frames[context].nodes.pop(0)
                ready[context] = len(self.moments) + 2  # a decision takes time
        self.idle = idle

    async def play(self, bench, block):
        """Drives a block's `steps` or `visit`, and `paths`. Yields each cycle's moments at issue, read and execute."""
        line = [self.idle] * 2 + self.moments + [self.idle] * 2
        for executed, read, issued in zip(line, line[1:], line[2:], strict=False):
            if hasattr(block, "visit"):
                bench.set(block.visit, only(read.step, "node", "opens", "closes"))
            else:
                bench.drive(block.steps, issue=issued.step, read=read.step)
            if read.paths and block.signature.members["paths"].flow is In:
                bench.set(block.paths.slots, read.paths)
            yield issued, read, executed
            await bench.tick()


def spread(p, values):
    """A vector of up to a word, as it lies on the lanes."""
    return np.repeat(values, p.pes // len(values))


def shuffled_words(rng, bits, first):
    """Paths `[list size, words, pes]` as a list leaves them, at other indices at every word but the last.

    Yields each word's number, and each path's bits and ancestor.
    """
    listed, words, _ = bits.shape
    slot_of = rng.permutation(listed)
    for word in range(first, words):
        paths = np.arange(listed) if word == words - 1 else rng.permutation(listed)
        yield word, [(bits[path, word], slot_of[path]) for path in paths]
        slot_of = paths.argsort()


def traced_back(words, index, pes):
    """The u of the path that ends in `index`, without the frozen words at its start."""
    bits = []
    for word in reversed(words):
        bits[:0] = polar_transform(bits_of(word.paths[index].codeword, pes))
        index = word.paths[index].ancestor
    return bits
