"""Pruning 2L candidates to L."""

import numpy as np


def prune(incumbents: np.ndarray, challengers: np.ndarray, list_size: int) -> tuple[np.ndarray, np.ndarray]:
    """The kept and the dropped candidate of each place, as indices into the incumbents and then the challengers.

    At a fork each path has an incumbent child, which keeps the path's metric and index, and a costlier challenger.
    The best challenger meets the worst incumbent, the second best the second worst, and so on, and takes its place
    if its metric is strictly smaller. This keeps the L smallest metrics. Empty places count as worst of all.
    Among equals, the lower index comes first in either order. Nothing is reported as dropped until the list is full.
    """
    count = len(incumbents)
    best_first = count + np.argsort(challengers, kind="stable")
    newcomers, rivals = best_first[: list_size - count], best_first[list_size - count :]
    places = np.argsort(-incumbents, kind="stable")[: len(rivals)]
    wins = challengers[rivals - count] < incumbents[places]
    kept, dropped = np.arange(count), np.arange(count)
    kept[places] = np.where(wins, rivals, places)
    dropped[places] = np.where(wins, places, rivals)
    return np.concatenate([kept, newcomers]), dropped if count == list_size else dropped[:0]
