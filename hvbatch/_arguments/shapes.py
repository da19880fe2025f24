"""Checks that need only shapes, and so can run while a library traces."""

from typing import NamedTuple, TypeAlias

from .._core.sharding import Axes

MAX_OBJECTIVES = 32
Shape: TypeAlias = tuple[int, ...]
_TAILS: dict[str, Axes] = {
    "fronts": ("n", "p"),
    "ref": ("p",),
    "mask": ("n",),
    "violation": ("n",),
    "k": ("one",),  # `select` adds this axis, so that every argument has a tail
    "best": ("m", "p"),
    "counted": ("m",),  # which rows of `best` are not padding
}


def tail_of(name: str) -> Axes:
    """The axes of an argument that follow its batch axes. Rows on c are answered one by one."""
    return _TAILS.get(name, ("c", "p"))


class Sizes(NamedTuple):
    batch: Shape
    n: int
    p: int
    c: int
    m: int = 0
    one: int = 1

    def of(self, tail: Axes) -> Shape:
        return tuple([getattr(self, str(axis)) for axis in tail])

    def mapped(self, name: str, shape: Shape) -> tuple[Shape, Shape]:
        """How to reshape, then broadcast, an argument, so that a new first axis is a batch axis."""
        tail = self.of(tail_of(name))
        full = (*[1] * (len(self.batch) + len(tail) - len(shape)), *shape)
        return full, (*full[: len(self.batch)], *tail)


def sizes_of(shapes: dict[str, Shape], *, exact: bool = True) -> Sizes:
    """Checks the arguments' shapes. The first query fixes c, and later ones broadcast to it."""
    check_fronts_shape(shapes["fronts"], exact=exact)
    n, p = shapes["fronts"][-2:]
    c, first_query, batches = 0, "", {}
    for name, shape in shapes.items():
        batches[name] = shape[: -len(tail_of(name))]
        if name == "ref":
            _check_ref_shape(shape, p)
        elif name == "mask":
            check_mask_shape(shape, n)
        elif name in ("k", "counted"):
            continue  # their tails are not the user's
        elif name == "violation":
            if shape and shape[-1] != n:
                raise ValueError(
                    f"violation: expected shape (..., {n}), a number per point, got "
                    f"{tuple(shape)}; add up the positive values of several constraints"
                )
        elif name == "best":
            if not shape or shape[-1] != p:
                raise ValueError(
                    f"best: expected a point ({p},) or a set (..., m, {p}), got {tuple(shape)}"
                )
        elif first_query:
            _check_broadcasts(name, shape, first_query, shapes[first_query])
        elif name != "fronts":
            if len(shape) < 2 or shape[-1] != p:
                raise ValueError(f"{name}: expected shape (..., c, {p}), got {tuple(shape)}")
            c, first_query = shape[-2], name
    m = (1, *shapes["best"])[-2] if "best" in shapes else 0
    return Sizes(common_batch_shape(batches), n, p, c, m)


def check_fronts_shape(shape: Shape, *, exact: bool = True) -> None:
    if len(shape) < 2:
        raise ValueError(
            f"fronts: expected shape (..., n, p), n points in p objectives, got {tuple(shape)}"
        )
    if shape[-1] == 0:
        raise ValueError(f"fronts: expected at least one objective, got shape {tuple(shape)}")
    if exact and shape[-1] > MAX_OBJECTIVES:
        raise ValueError(
            f"fronts: expected at most {MAX_OBJECTIVES} objectives, got {shape[-1]} in shape "
            f"{tuple(shape)}. Is the array transposed? Points are rows. If not, "
            "estimate_hypervolume takes more objectives"
        )


def _check_ref_shape(shape: Shape, p: int) -> None:
    if shape and shape[-1] != p:
        raise ValueError(
            f"ref: expected a scalar or shape (..., {p}) for {p} objectives, got {tuple(shape)}"
        )


def check_mask_shape(shape: Shape, n: int) -> None:
    if not shape or shape[-1] != n:
        raise ValueError(f"mask: expected shape (..., {n}), a flag per point, got {tuple(shape)}")


def _check_broadcasts(name: str, shape: Shape, other: str, wanted: Shape) -> None:
    for axis in range(-min(len(shape), 2), 0):
        if shape[axis] != 1 and shape[axis] != wanted[axis]:
            raise ValueError(
                f"{name}: expected a shape that broadcasts to {other}'s {tuple(wanted)}, got "
                f"{tuple(shape)}"
            )


def common_batch_shape(shapes: dict[str, Shape]) -> Shape:
    """Broadcasts by comparisons alone, which symbolic sizes allow."""
    common: list[int] = []
    for shape in shapes.values():
        common = [1] * (len(shape) - len(common)) + common
        for axis in range(-len(shape), 0):
            if common[axis] == 1:
                common[axis] = shape[axis]
            elif shape[axis] != 1 and shape[axis] != common[axis]:
                came = ", ".join([f"{tuple(s)} in {name}" for name, s in shapes.items() if s])
                raise ValueError(f"expected batch axes that broadcast together, got {came}")
    return tuple(common)
