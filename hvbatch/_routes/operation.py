"""How a function is described, once, for all routes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from .._arguments import settings
from .._arguments.shapes import Sizes
from .._core.libraries import Array
from .._core.sharding import Axes


class Result(NamedTuple):
    axes: Axes = ()  # after the batch axes
    dtype: type = float  # or bool or int, each at the library's widest
    # What rows past a short front's end hold. None repeats its last row, or 0 if it has none.
    padding: int | None = 0


class Count(NamedTuple):
    least: int

    def checked(self, value: Any, name: str) -> int:
        return settings.as_count(value, name, least=self.least)


class Real(NamedTuple):
    least: float

    def checked(self, value: Any, name: str) -> float:
        return settings.as_real(value, name, least=self.least)


class Positive:
    def checked(self, value: Any, name: str) -> float:
        if (number := settings.as_real(value, name, least=0)) == 0:
            raise ValueError(f"{name}: expected a number above 0; the exact function has no error")
        return number


class Choice(NamedTuple):
    names: tuple[str, ...]

    def checked(self, value: Any, name: str) -> str:
        settings.check_choice(value, name, self.names)
        return value


class Flag:
    def checked(self, value: Any, name: str) -> bool:
        return bool(value)


class Seed(NamedTuple):
    """Fronts take their random numbers in turn, from one stream."""

    draws: Callable[[Sizes, dict[str, Any]], int]  # per front, given the options

    def checked(self, value: Any, name: str) -> Any:
        return value  # making it a generator is left until the call runs


class Derivative(NamedTuple):
    operation: "Operation"  # takes the same arguments
    # From that operation's results to the slopes by argument, each shaped as the argument with the
    # call's batch axes.
    slopes: Callable[..., dict[str, Array]]
    has_value: bool = False  # whether its first result is the function's own, bit for bit


Option = Count | Real | Positive | Choice | Flag | Seed
OPERATIONS: dict[str, "Operation"] = {}


@dataclass(frozen=True, eq=False)
class Operation:
    name: str
    compute: Callable[..., Any]  # (Call, **options) to a flat result, or a tuple of several
    results: tuple[Result, ...] = (Result(),)
    bundle: Any = None  # the named tuple that holds several results
    queries: tuple[str, ...] = ()  # the other array arguments; see shapes.tail_of
    options: dict[str, Option] = field(default_factory=dict)
    # Refuses options that do not suit the sizes, before any data. Traced options are left out.
    check: Callable[[Sizes, dict[str, Any]], None] | None = None
    derivative: Derivative | None = None
    has_differentiable_twin: bool = False
    function: str = ""  # the public one, if its name differs
    has_ref: bool = True
    exact: bool = True  # and so limited in its objectives
    direct: str = ""  # a function of the CPU kernel that gives the whole result, if there is one
    compiled: str = ""  # the same, of _lockstep/compiled/functions.py
    compiled_pairs_max: int = 0  # up to this many pairs of coordinates, that beats a callback

    def __post_init__(self) -> None:
        OPERATIONS[self.name] = self

    def __reduce__(self) -> tuple[Callable[[str], "Operation"], tuple[str]]:
        return _named, (self.name,)

    def twin(self, derivative: Derivative) -> "Operation":
        """For ``differentiable=True``."""
        name = f"differentiable_{self.name}"
        return replace(self, name=name, function=self.public_name, derivative=derivative, direct="")

    def within(self, options: dict[str, Option]) -> "Operation":
        """For ``rtol``. Exported programs fix the options of the operation without it."""
        return replace(self, name=f"{self.name}_within", function=self.name, options=options)

    def constrained(self, compute: Callable[..., Any]) -> "Operation":
        """For ``violation``."""
        name, queries = f"constrained_{self.name}", (*self.queries, "violation")
        plain = replace(self, direct="", compiled_pairs_max=0)
        return replace(plain, name=name, compute=compute, function=self.name, queries=queries)

    @property
    def public_name(self) -> str:
        return self.function or self.name

    @property
    def has_fixed_shapes(self) -> bool:
        return all("k" not in result.axes for result in self.results)

    @property
    def is_real_valued(self) -> bool:
        return any(result.dtype is float for result in self.results)

    @property
    def seed(self) -> str | None:
        """The name of the option that is one."""
        return next((n for n, option in self.options.items() if isinstance(option, Seed)), None)

    def bundled(self, results: Sequence[Array]) -> Any:
        return results[0] if self.bundle is None else self.bundle(*results)


def _named(name: str) -> Operation:
    return OPERATIONS[name]
