"""Progress inside one front, and the warning of a hopeless call."""

import warnings

import numpy as np
import pytest

import hvbatch
from hvbatch import instances
from hvbatch._core import progress
from hvbatch._lockstep import tuning


@pytest.fixture
def clock(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(progress, "monotonic", lambda: now[0])
    return now


def forecasts(clock, total, finished_at):
    pace = progress.Pace(total)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for clock[0] in np.arange(0.05, 20, 0.05):
            pace(finished_at(clock[0]))
    return [str(warning.message) for warning in caught]


def test_one_warning_with_the_forecast(clock):
    (message,) = forecasts(clock, 10, lambda seconds: seconds / 1080)
    assert "about 3 hours" in message
    assert "estimate_hypervolume" in message


def test_a_call_that_stands_still_warns(clock):
    (message,) = forecasts(clock, 1, lambda _: 0.05)
    assert "about 6" in message


@pytest.mark.parametrize(
    "finished_at",
    [
        lambda seconds: seconds / 55,
        lambda seconds: max(seconds - 10, 0) / 20,  # a long start
        lambda seconds: seconds / (20 if seconds < 3 else 50),  # a forecast grows
        lambda seconds: 0,
        lambda seconds: 0.5,
    ],
)
def test_no_warning_under_a_minute(clock, finished_at):
    assert not forecasts(clock, 1, finished_at)


def _improvement(front, ref, **options):
    return hvbatch.improvement(front, np.full((3, front.shape[1]), 0.01), ref, **options)


def _drop(front, ref, **options):
    return hvbatch.select(front, 5, ref, method="drop", **options)


def _add(front, ref, **options):
    return hvbatch.select(front, 300, ref, **options)


def _archive(front, ref, **options):
    archive = hvbatch.Archive(ref, **options)
    archive.add(front[:2])
    return archive.add(front[2:])


def _estimate(front, ref, **options):
    return hvbatch.estimate_hypervolume(front, ref, rtol=1e-11, **options)


def _estimate_each(front, ref, **options):
    return hvbatch.estimate_contributions(front, ref, rtol=1e-9, **options)


def _many_rays(front, ref, **options):
    return hvbatch.estimate_hypervolume(front, ref, samples=10**11, **options)


REMEDIES = {
    hvbatch.hypervolume: "estimate_hypervolume",
    hvbatch.contributions: "estimate_contributions",
    _add: "rtol, such as 0.05",
    _drop: "rtol, such as 0.05",
    _estimate: "a larger rtol",
}
HOPELESS = [
    hvbatch.hypervolume,
    hvbatch.contributions,
    hvbatch.gradient,
    hvbatch.cumulative_hypervolume,
]


@pytest.mark.parametrize(
    ("backend", "function", "front"),
    [
        *(
            ("native", f, instances.concave(400, 20, seed=0))
            for f in (*HOPELESS, _improvement, _add, _drop, _archive, _estimate, _estimate_each)
        ),
        ("native", _improvement, instances.concave(6000, 8, seed=0)),
        *(
            (backend, f, instances.concave(50, 40, seed=0))
            for backend in ("native", "array")
            for f in (_estimate, _many_rays)
        ),
        *(("native", f, instances.hard(4000, 8)) for f in HOPELESS[:2]),
        *(("array", f, instances.concave(60, 20, seed=0)) for f in HOPELESS[:2]),
    ],
)
@pytest.mark.slow
def test_a_hopeless_call_warns(monkeypatch, backend, function, front):
    if backend not in hvbatch.available_backends():
        pytest.skip("needs the kernel")
    monkeypatch.setattr(progress, "SETTLING_SECONDS", 0)
    monkeypatch.setattr(progress, "PACING_SECONDS", 0.1)
    with warnings.catch_warnings(action="error"), pytest.raises(hvbatch.SlowWarning) as warning:
        function(front, 1, backend=backend, workers=1)
    assert REMEDIES.get(function, "sooner") in str(warning.value)


def test_a_call_goes_on_after_its_warning(monkeypatch):
    for name in ("SETTLING_SECONDS", "PACING_SECONDS", "SLOW_SECONDS"):
        monkeypatch.setattr(progress, name, -1)  # Windows's clock may not tick meanwhile
    monkeypatch.setattr(tuning, "CPU_CHUNK", 4)
    with pytest.warns(hvbatch.SlowWarning) as caught:
        volumes = hvbatch.hypervolume(np.ones((9, 2, 2)), 3, backend="array")
    assert volumes.tolist() == [4] * 9
    assert [warning.filename for warning in caught] == [__file__]


def test_the_share_of_one_front_follows_the_work(monkeypatch):
    shares = []
    monkeypatch.setattr(tuning, "FIRST_FORECAST", 1 << 16)
    monkeypatch.setattr(tuning, "CPU_BLOCK", 1 << 12)
    monkeypatch.setattr(progress.Pace, "__call__", lambda _, finished: shares.append(finished))
    hvbatch.hypervolume(instances.concave(45, 10, seed=0), 1, backend="array", progress=True)
    assert 0 < shares[0] < 0.5 < shares[-2] < shares[-1] == 1
