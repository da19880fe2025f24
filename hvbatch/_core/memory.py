"""What a call says when memory runs out."""

import math


def explain(error: MemoryError, call: str, shape: tuple[int, ...], remedy: str) -> None:
    """Rewords the error in place, so that it keeps its class and its traceback."""
    message = f"{call} ran out of memory on points of shape {shape}; {remedy}"
    if type(error) is MemoryError:
        error.args = (message,)
    else:  # NumPy's and CuPy's own classes build their text from the size that they wanted
        error.add_note(message)


def remedy_for(shape: tuple[int, ...], workers: int) -> str:
    cures = ["pass fewer fronts at a time" if math.prod(shape[:-2]) > 1 else "pass fewer points"]
    if workers > 1:
        cures.append("lower `workers`, as each thread needs memory of its own")
    return f"{', '.join(cures)}, or free some memory"
