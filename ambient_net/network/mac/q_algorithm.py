"""The Q algorithm, by which a reader fits the number of its slots to an unknown number of tags."""

_MOST_Q = 15
_STEPS = [min(max(0.8 / (q or 1), 0.1), 0.5) for q in range(_MOST_Q + 1)]  # assumed; Gen2 suggests 0.1 to 0.5


class QAlgorithm:
    """A real number falls by a step after an empty slot, and rises after a collision. Rounded, it is `q`.

    A frame has 2^q slots. The step is 0.8/q, kept within 0.1 and 0.5, and `q` stays from `least` to 15.

    Example:
        >>> frame = QAlgorithm(4)
        >>> [frame.adapt(1) for _ in range(3)]
        [4, 4, 5]
    """

    def __init__(self, q: int, least: int = 0) -> None:
        self.q = q
        self._real_q = float(q)
        self._least = least

    def adapt(self, direction: int) -> int:
        """Take in an empty slot (−1), a single reply (0) or a collision (1). Returns `q`."""
        real_q = self._real_q + direction * _STEPS[self.q]
        self._real_q = real_q = self._least if real_q < self._least else _MOST_Q if real_q > _MOST_Q else real_q
        self.q = q = round(real_q)
        return q
