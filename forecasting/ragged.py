"""Lists of unequal length in one flat array, where list i is `starts[i]:starts[i + 1]`."""

import numpy as np


def gather(starts: np.ndarray, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The positions of the chosen lists' items, and the length of each of those lists.

    >>> gather(np.array([0, 2, 3, 6]), np.array([2, 0]))
    (array([3, 4, 5, 0, 1]), array([3, 2]))
    """
    lengths = np.diff(starts)[chosen]
    skipped = starts[chosen] - (np.cumsum(lengths) - lengths)
    return np.arange(lengths.sum()) + np.repeat(skipped, lengths), lengths
