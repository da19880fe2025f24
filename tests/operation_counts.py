"""Counts what a call asks of PyTorch. On a GPU each operation is a launch, or a view."""

from collections import Counter

from torch.overrides import TorchFunctionMode
from torch.utils._python_dispatch import TorchDispatchMode

# Each needs values on the host: a number, or the size of its result.
_WAITING_OPERATIONS = ("_local_scalar_dense", "nonzero", "masked_select", "unique", "equal")
_WAITING_METHODS = ("numpy", "tolist", "cpu", "__dlpack__")


class Counts(TorchDispatchMode):
    def __init__(self):
        super().__init__()
        self.names, self.waits = Counter(), 0

    @property
    def operations(self):
        return self.names.total()

    def __torch_dispatch__(self, function, types, arguments=(), options=None):
        name = function.overloadpacket.__name__
        self.names[name] += 1
        self.waits += name in _WAITING_OPERATIONS
        return function(*arguments, **(options or {}))


class _Copies(TorchFunctionMode):
    """A tensor that is on the CPU already reaches NumPy without any operation."""

    def __init__(self, counts):
        super().__init__()
        self.counts = counts

    def __torch_function__(self, function, types, arguments=(), options=None):
        self.counts.waits += getattr(function, "__name__", "") in _WAITING_METHODS
        return function(*arguments, **(options or {}))


def counted(call):
    """The call's result, and its counts."""
    with Counts() as counts, _Copies(counts):
        return call(), counts
