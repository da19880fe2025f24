"""Stands in for CuPy on two GPUs. Kernels go to the harness, and array operations to NumPy.

It is as strict as CuPy about host arrays and other devices, and logs what a real one would do:
each kernel or array operation is a launch, and each read by the host a wait.
"""

import threading
import weakref
from contextlib import nullcontext
from functools import cache, partial
from types import SimpleNamespace

import numpy as np
import programs

VIEWS = {"reshape", "broadcast_to", "permute_dims", "flip", "expand_dims", "astype", "asarray"}
HOST_ONLY = {"isdtype", "finfo", "iinfo", "result_type"}
LEGACY_STREAM, PER_THREAD_STREAM = 1, 2


class OutOfMemoryError(MemoryError):
    pass


class DeviceArray:
    __array_ufunc__ = None
    __hash__ = None

    def __init__(self, cupy, values, index):
        self.cupy, self.values, self.index = cupy, values, index

    def __getattr__(self, name):
        if name in ("shape", "ndim", "size", "dtype", "strides", "itemsize", "nbytes", "flags"):
            return getattr(self.values, name)
        if name in ("sum", "copy", "reshape", "astype"):
            return partial(self.cupy.apply, name, getattr(np.ndarray, name), self)
        raise AttributeError(name)

    @property
    def device(self):
        return self.cupy.cuda.Device(self.index)

    @property
    def data(self):
        """Allocations start at multiples of 512."""
        owner = self.values if self.values.base is None else self.values.base
        return SimpleNamespace(ptr=512 + self.values.ctypes.data - owner.ctypes.data)

    def __array_namespace__(self, api_version=None):
        return self.cupy

    def __dlpack_device__(self):
        return 2, self.index

    def __array__(self, *_, **__):
        raise TypeError("implicit conversion to a NumPy array is not allowed")

    def __len__(self):
        return len(self.values)

    def __getitem__(self, key):
        keys = key if isinstance(key, tuple) else (key,)
        if any(isinstance(one, DeviceArray) for one in keys):
            return self.cupy.apply("getitem", lambda x, *k: x[k], self, *keys)
        keys = keys if any(one is ... for one in keys) else (*keys, ...)
        return DeviceArray(self.cupy, self.values[keys], self.index)

    def __setitem__(self, key, value):
        self.cupy.apply("setitem", np.ndarray.__setitem__, self, key, value)

    def get(self):
        self.cupy.waits += 1
        return self.values.copy()

    def __bool__(self):
        return bool(self.get())

    def __int__(self):
        return int(self.get())

    def __float__(self):
        return float(self.get())


def _operator(name):
    return lambda self, *other: self.cupy.apply(name, getattr(np.ndarray, name), self, *other)


for _name in "add sub mul truediv floordiv mod pow and or xor lshift rshift".split():  # noqa: SIM905
    for _full in (f"__{_name}__", f"__r{_name}__"):
        setattr(DeviceArray, _full, _operator(_full))
for _name in ("neg", "invert", "abs", "lt", "le", "gt", "ge", "eq", "ne"):
    setattr(DeviceArray, f"__{_name}__", _operator(f"__{_name}__"))


class Device:
    def __init__(self, cupy, index):
        self.cupy, self.id = cupy, index
        self.attributes = cupy.attributes

    def __eq__(self, other):
        return self.id == other.id

    def __hash__(self):
        return self.id

    def __enter__(self):
        self.cupy.local.devices = (*self.cupy.local.devices, self.id)

    def __exit__(self, *_):
        self.cupy.local.devices = self.cupy.local.devices[:-1]


class Stream:
    def __init__(self, cupy, ptr):
        self.cupy, self.ptr = cupy, ptr

    def use(self):
        self.cupy.local.stream = self.ptr

    def synchronize(self):
        self.cupy.waits += 1


class MemoryPool:
    """Keeps what arrays give up, until it is asked to free that."""

    def __init__(self):
        self.unused = 0

    def account(self, size):
        self.unused = max(self.unused - size, 0)

    def free_bytes(self):
        return self.unused

    def free_all_blocks(self):
        self.unused = 0


class ForeignArray:
    """Another library's, on a GPU. Like PyTorch's, it refuses the per-thread default stream."""

    def __init__(self, values, index=0):
        self.values, self.shape, self.dtype, self.index = values, values.shape, values.dtype, index
        self.waiting_streams = []

    def __dlpack_device__(self):
        return 2, self.index

    def __dlpack__(self, *, stream, max_version, copy):
        if stream == PER_THREAD_STREAM:
            raise BufferError("the per-thread default stream is not supported")
        self.waiting_streams.append(stream)
        return self.values


class _Local(threading.local):
    devices, stream = (0,), 0


class EmulatedCupy:
    """Also the namespace of its arrays."""

    __name__, __version__ = "cupy", "14.0.0"
    ndarray = DeviceArray

    def __init__(self, folder, sanitizer=None, edit=lambda code: code, architecture=750):
        self.folder, self.sanitizer, self.edit = folder, sanitizer, edit
        self.architecture, self.local = architecture, _Local()
        self.order = 0  # of blocks and threads: 0 is ascending, 1 descending, and more a seed
        self.memory, self.used, self.peak = np.inf, 0, 0  # bytes
        self.attributes = {"MultiProcessorCount": 1, "ClockRate": 10**6, "KernelExecTimeout": 0}
        self.pool, self.resident_warps = MemoryPool(), 6
        self.reset_counts()
        self.cuda = SimpleNamespace(
            Device=partial(Device, self),
            Stream=SimpleNamespace(from_external=lambda s: Stream(self, s.__cuda_stream__()[1])),
            get_current_stream=lambda: Stream(self, self.local.stream),
            driver=SimpleNamespace(occupancyMaxActiveBlocksPerMultiprocessor=self._occupancy),
            runtime=SimpleNamespace(
                getDevice=lambda: self.local.devices[-1], getDeviceCount=lambda: 2
            ),
        )

    def reset_counts(self):
        self.kernels, self.operations, self.waits, self.longest = [], [], 0, 0
        self.modules, self.streams = [], set()

    def _occupancy(self, function, threads, shared):
        return max(32 * self.resident_warps // threads, 1)

    def get_default_memory_pool(self):
        return self.pool

    def __getattr__(self, name):
        value = getattr(np, name)
        if not callable(value) or isinstance(value, type) or name in HOST_ONLY:
            return value
        return partial(self.apply, name, value)

    def __array_namespace_info__(self):
        info = np.__array_namespace_info__()
        return SimpleNamespace(dtypes=lambda device=None, kind=None: info.dtypes(kind=kind))

    def apply(self, name, function, *arguments, device=None, **options):
        with device or nullcontext():
            values = [self._unwrapped(one) for one in arguments]
            result = function(*values, **{k: self._unwrapped(v) for k, v in options.items()})
            if name in VIEWS and np.may_share_memory(result, values[0]):
                return DeviceArray(self, result, arguments[0].index)
            if name in ("reshape", "broadcast_to") and result.size == 0:
                return DeviceArray(self, result, arguments[0].index)
            self._check_devices(arguments)
            self.operations.append(name)
            if isinstance(result, tuple):
                return tuple(map(self._allocated, result))
            return None if result is None else self._allocated(result)

    def _unwrapped(self, value):
        if isinstance(value, list | tuple):
            return type(value)(map(self._unwrapped, value))
        if isinstance(value, np.ndarray):
            raise TypeError("a NumPy array cannot take part in a device operation")
        return value.values if isinstance(value, DeviceArray) else value

    def _check_devices(self, values):
        for value in values:
            if isinstance(value, list | tuple):
                self._check_devices(value)
            elif isinstance(value, DeviceArray) and value.index != self.local.devices[-1]:
                raise ValueError("an array is not on the current device")

    def _allocated(self, values):
        values = np.array(values, order="C")
        if self.used + values.nbytes > self.memory:
            raise OutOfMemoryError(f"Out of memory allocating {values.nbytes} bytes")
        self._account(values.nbytes)
        weakref.finalize(values, self._account, -values.nbytes)
        return DeviceArray(self, values, self.local.devices[-1])

    def _account(self, size):
        self.used += size
        self.pool.account(size)
        self.peak = max(self.peak, self.used)

    def empty(self, shape, dtype):
        array = np.empty(shape, dtype)
        array.reshape(-1).view(np.uint8)[...] = 0xAB  # device memory comes dirty
        return self._allocated(array)

    def asarray(self, values, dtype=None, device=None, copy=None):
        with device or nullcontext():
            if not isinstance(values, DeviceArray):
                return self._allocated(np.asarray(values, dtype))
            if values.index != self.local.devices[-1]:
                return self._allocated(np.asarray(values.values, dtype))
            return self.apply("asarray", np.asarray, values, dtype=dtype, copy=copy)

    def from_dlpack(self, array):
        stream = self.local.stream or LEGACY_STREAM
        values = array.__dlpack__(stream=stream, max_version=(1, 0), copy=None)
        return DeviceArray(self, values, array.__dlpack_device__()[1])

    def RawModule(self, *, code, options):
        options = [*options, f"-D__CUDA_ARCH__={self.architecture}"]
        program = programs.build(self.folder, self.edit(code), options, self.sanitizer)
        self.modules.append(code)

        def get_function(name):
            function = partial(self._launch, program, name)
            function.kernel = SimpleNamespace(ptr=0)
            return function

        return SimpleNamespace(get_function=get_function)

    def _launch(self, program, name, grid, block, args, *, shared_mem=0):
        self._check_devices(args)
        self.kernels.append(name)
        self.streams.add(self.local.stream)
        shape, values = (*grid, *block, shared_mem, self.order), list(map(self._unwrapped, args))
        cycles = programs.launch(program, name, shape, values, self.sanitizer)
        self.longest = max(self.longest, cycles)


def install(monkeypatch, cupy):
    """Puts the emulated GPUs in the machine."""
    import array_api_compat as compat

    from hvbatch._backends.cuda import devices

    real = compat.is_cupy_array
    monkeypatch.setattr(compat, "is_cupy_array", lambda x: isinstance(x, DeviceArray) or real(x))
    monkeypatch.setattr("hvbatch._core.warnings._warned", set())
    monkeypatch.setattr(devices, "_cupy", lambda: (cupy, None))
    monkeypatch.setattr(devices, "_opened", cache(devices._opened.__wrapped__))
    return cupy
