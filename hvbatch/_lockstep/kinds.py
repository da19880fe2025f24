"""What can be asked for. The numbers are those of kernels/cpu/support/batch.hpp."""

import enum
from typing import NamedTuple


class Cells(enum.IntEnum):
    DOMINATED = 0
    NONDOMINATED = 1
    BOUNDS = 2


class Selection(enum.IntEnum):
    ADD = 0
    DROP = 1
    EXACT = 2


class Indicator(enum.IntEnum):
    IGD = 0
    IGD_PLUS = 1
    EPSILON = 2


class TooManyCells(Exception):
    """A front has more cells than the caller allowed."""


class Expectation(NamedTuple):
    """What is asked about Gaussian candidates."""

    cell_limit: int  # per front
    log: bool
    slopes: bool

    def width(self, p: int) -> int:
        return 1 + 2 * p * self.slopes
