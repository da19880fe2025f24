"""Threads, forks, signals, memory and imports."""

import os
import signal
import subprocess
import sys
import sysconfig
import textwrap
import time
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from calls import CALLS, arguments, assert_same

import hvbatch
from hvbatch import instances
from hvbatch._arguments.settings import as_workers
from hvbatch._backends import native

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="uses fork, signals or rlimits")
needs_kernel = pytest.mark.skipif(native.obstacle is not None, reason="needs the compiled kernel")


def script(code):
    prelude = "import numpy as np, hvbatch\nfrom hvbatch import instances\n"
    return [sys.executable, "-c", prelude + textwrap.dedent(code)]


def output_of(code, **environment):
    done = subprocess.run(
        script(code), capture_output=True, text=True, timeout=120, env={**os.environ, **environment}
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


@pytest.mark.parametrize(
    ("count", "n", "p"),
    [
        (500, 60, 4),
        (1, 100, 8),
        (3, 9000, 4),
        (1, 1000, 4),
        (1, 50_000, 2),
        (1, 20_000, 3),
        (2, 50, 11),
    ],
)
def test_no_bit_depends_on_the_thread_count(kernel, count, n, p):
    fronts = instances.concave(n, p, batch_shape=count, seed=0)
    calls = [kernel.hypervolume, kernel.contributions, kernel.cumulative_hypervolume]
    calls.append(lambda x, ref, **o: kernel.improvement(x, 0.95 * x[:, :300], ref, **o))
    for function in calls[: 1 if p > 8 else None]:
        expected = function(fronts, 1, workers=1)
        for workers in (2, 7):
            assert np.array_equal(function(fronts, 1, workers=workers), expected)


def test_calls_from_several_python_threads(kernel):
    batches = [instances.concave(50, 2 + k % 5, batch_shape=40, seed=k) for k in range(16)]
    with ThreadPoolExecutor(8) as pool:
        results = list(pool.map(lambda fronts: hvbatch.hypervolume(fronts, 1, workers=3), batches))
    assert np.array_equal(
        results, [hvbatch.hypervolume(fronts, 1, workers=1) for fronts in batches]
    )


def test_threads_share_arguments_across_all_functions(kernel):
    shared, calls = arguments(), list(CALLS.values())
    with ThreadPoolExecutor(8) as pool:
        results = list(pool.map(lambda call: call(*shared), calls * 20))
    for result, expected in zip(results, [call(*shared) for call in calls] * 20, strict=True):
        assert_same(result, expected)


@needs_kernel
@pytest.mark.skipif(not sysconfig.get_config_var("Py_GIL_DISABLED"), reason="needs free threading")
def test_free_threading_stays_on():
    code = """
        import sys
        from hvbatch._backends import native
        kernels = [native.load(variant) for variant in native.usable_variants()]
        print(bool(kernels), sys._is_gil_enabled())
    """
    assert output_of(code) == "True False"


@linux_only
@needs_kernel
def test_threads_work_after_a_fork():
    code = """
        import os
        fronts = instances.concave(100, 5, batch_shape=200, seed=0)
        before = hvbatch.hypervolume(fronts, 1, workers=4)
        if os.fork() == 0:
            os._exit(0 if (hvbatch.hypervolume(fronts, 1, workers=4) == before).all() else 1)
        print(os.wait()[1])
    """
    assert output_of(code) == "0"


@linux_only
@needs_kernel
@pytest.mark.parametrize(
    "call",
    [
        "hypervolume(instances.concave(3000, 8), 1, workers=1)",
        "hypervolume(instances.concave(400, 20, batch_shape=3), 1, workers=4)",
        "contributions(instances.concave(500, 14), 1, workers=2)",
        "estimate_hypervolume(instances.concave(99, 50), 1, samples=10**11)",
        "cumulative_hypervolume(instances.concave(3000, 9), 1)",
        "improvement(instances.concave(500, 14), np.zeros((2, 14)), 1)",
        "select(instances.concave(900, 12), 450, 1)",
        "pareto_rank(np.random.rand(10**6, 6))",
        "Archive(1).add(instances.concave(3000, 9))",
    ],
)
@pytest.mark.slow
def test_ctrl_c_stops_an_endless_call(call):
    code = f"""
        import signal
        signal.signal(signal.SIGINT, signal.default_int_handler)
        print(flush=True)
        try:
            hvbatch.{call}
        except KeyboardInterrupt:
            print(hvbatch.hypervolume([[1, 1]], 3))
    """
    with subprocess.Popen(script(code), stdout=subprocess.PIPE, text=True) as process:
        try:
            process.stdout.readline()
            time.sleep(0.4)
            process.send_signal(signal.SIGINT)
            assert process.communicate(timeout=20)[0].strip() == "4.0"
        finally:
            process.kill()


@needs_kernel
def test_the_gil_is_released_and_exit_does_not_wait():
    code = """
        import threading, time
        endless = instances.concave(400, 20)
        threading.Thread(target=hvbatch.hypervolume, args=(endless, 1), daemon=True).start()
        time.sleep(0.3)
        print("done")
    """
    assert output_of(code) == "done"


without_asan = pytest.mark.skipif(
    "asan" in os.environ.get("LD_PRELOAD", ""), reason="ASan needs the address space"
)
LEAVE_8_MB = """
        import resource
        size = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize() + 2**23
        resource.setrlimit(resource.RLIMIT_AS, (size, resource.RLIM_INFINITY))
"""


@linux_only
@needs_kernel
@without_asan
@pytest.mark.parametrize("workers", [1, 3])
@pytest.mark.parametrize("name", ["hypervolume", "contributions"])
def test_a_failed_allocation_names_the_call_the_shape_and_a_remedy(name, workers):
    code = f"""
        import resource, traceback
        fronts = np.broadcast_to(np.zeros(4), (3, 10**9, 4))
        resource.setrlimit(resource.RLIMIT_AS, (4 << 30, 4 << 30))
        try:
            hvbatch.{name}(fronts, 1, workers={workers})
        except MemoryError as error:
            print(*traceback.format_exception_only(error), hvbatch.hypervolume([[1, 1]], 3))
    """
    said = output_of(code)
    assert f"{name} ran out of memory on points of shape (3, 1000000000, 4); pass fewer" in said
    assert ("lower `workers`" in said) == (workers > 1)
    assert said.endswith("4.0")


@linux_only
@needs_kernel
@without_asan
def test_an_archive_outlives_a_failed_allocation():
    code = f"""
        points, archive = instances.concave(3000, 6, seed=0), hvbatch.Archive(1.5)
        archive.add(np.full(6, 0.5))
        {LEAVE_8_MB}
        try:
            archive.add(points)
        except MemoryError as error:
            print(error)
        resource.setrlimit(resource.RLIMIT_AS, (resource.RLIM_INFINITY,) * 2)
        print(archive.hypervolume, archive.add(np.full(6, -0.5)), archive.hypervolume)
    """
    message, values = output_of(code).splitlines()
    assert message.startswith("Archive.add ran out of memory on points of shape (3000, 6); the")
    assert values == "1.0 63.0 64.0"


@pytest.mark.parametrize("backend", ["auto", "array"])
def test_memory_does_not_grow_with_the_batch(backend):
    def peak(count):
        fronts = instances.concave(30, 3, batch_shape=count, seed=0).astype(np.float32)
        tracemalloc.start()
        hvbatch.hypervolume(fronts, 1, backend=backend)
        used = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return used

    peak(2)  # a first call imports modules
    assert peak(20_000) < 1.2 * peak(4000) + 20_000 * 32


def test_import_loads_no_optional_library():
    code = """
        import sys
        hvbatch.hypervolume(instances.concave(9, 3, batch_shape=2), 1)
        optional = "torch jax cupy dask scipy pandas matplotlib pymoo botorch click tqdm".split()
        print([name for name in optional if name in sys.modules])
    """
    assert output_of(code) == "[]"


@needs_kernel
def test_the_instruction_set_can_be_forced():
    code = "from hvbatch._backends import native; print(native.variant or native.obstacle)"
    assert output_of(code, HVBATCH_ISA="baseline") == "baseline"
    assert output_of(code, HVBATCH_ISA="mmx").startswith("HVBATCH_ISA is 'mmx'")


def test_without_the_kernel_auto_warns_once_and_native_raises(monkeypatch):
    monkeypatch.setattr(native, "kernel", None)
    monkeypatch.setattr(native, "obstacle", "install a compiler")
    monkeypatch.setattr("hvbatch._core.warnings._warned", set())
    with pytest.warns(RuntimeWarning, match="NumPy engine: install a compiler") as caught:
        assert [hvbatch.hypervolume(np.ones((1, 2)), 3) for _ in range(2)] == [4, 4]
    assert len(caught) == 1
    assert "native" not in hvbatch.available_backends()
    with pytest.raises(RuntimeError, match="install a compiler"):
        hvbatch.hypervolume(np.ones((1, 2)), 3, backend="native")


@pytest.mark.parametrize(
    ("cap", "expected"), [("3", 3), ("2,1", 2), ("99", 8), ("", 8), ("0", 8), ("many", 8)]
)
def test_omp_num_threads_caps_the_default(monkeypatch, cap, expected):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(8), raising=False)
    monkeypatch.setenv("OMP_NUM_THREADS", cap)
    assert (as_workers(None), as_workers(5)) == (expected, 5)
