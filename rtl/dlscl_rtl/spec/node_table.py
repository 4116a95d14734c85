"""A code as the core reads it: for each position, the largest node that can start there."""

from dlscl.codes.polar import PolarCode
from dlscl_rtl.spec.kinds import Rule, rules
from dlscl_rtl.spec.parameters import CoreParameters


def node_table(parameters: CoreParameters, code: PolarCode) -> list[tuple[Rule, int]]:
    """The rule and the size of the node at each position.

    Hopping from position 0 by these sizes gives the model's nodes. Since every position has an entry, a retry that
    resumes in the middle of a node finds the pieces that the model splits it into.
    """
    information = sum(1 << position for position in code.information.tolist())
    parity = sum(1 << position for position in code.parity.tolist())
    # Parity-check bits need each information bit as it is decided, which only nodes of one such bit give.
    usable = [rule for rule in rules(parameters) if rule.repeats or not parity]
    choices = sorted(((rule, size) for rule in usable for size in rule.sizes), key=lambda choice: -choice[1])

    def fits(rule: Rule, size: int, position: int) -> bool:
        span = (1 << size) - 1
        patterns = (information >> position & span, parity >> position & span)
        return position % size == 0 and patterns == (rule.information(size), rule.is_parity)

    return [next(choice for choice in choices if fits(*choice, position)) for position in range(code.length)]


def first_node(table: list[tuple[Rule, int]]) -> int:
    """Where decoding starts. All bits before it are frozen, and cost every path the same."""
    return next(position for position, (rule, size) in enumerate(table) if rule.information(size) or rule.is_parity)
