"""Times rivals fairly on a noisy machine."""

import math
import multiprocessing
import time
from collections.abc import Callable
from typing import Any

import numpy as np

Job = Callable[[], Any]
Row = dict[str, Any]
ONE_CORE: dict[str, Any] = {"backend": "native", "workers": 1}
_SECONDS, _FEWEST_ROUNDS = 3.0, 5


def timed(job: Job) -> tuple[float, Any]:
    start = time.perf_counter()
    answer = job()
    return time.perf_counter() - start, answer


def within(limit: float, job: Job) -> tuple[float, Any] | None:
    """Runs the job in a child process, which can be stopped even inside a peer's C code."""
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    child = context.Process(target=lambda: sender.send(timed(job)))
    child.start()
    result = receiver.recv() if receiver.poll(limit) else None
    child.kill()
    child.join()
    return result


def contenders(peers: dict[str, Job]) -> dict[str, Job]:
    """The peers that are within three times the fastest. Others may need minutes to lose."""
    limit = 1.0
    while len(peers) > 1:
        times = {name: run[0] for name, job in peers.items() if (run := within(limit, job))}
        if times and (len(times) == len(peers) or 3 * min(times.values()) < limit):
            return {name: peers[name] for name in times if times[name] < 3 * min(times.values())}
        limit *= 3
    return peers


def race(
    jobs: dict[str, Job], rounds: int = _FEWEST_ROUNDS
) -> tuple[dict[str, float], dict[str, Any]]:
    """Best times and answers. Jobs take turns of equal length, so all meet the same noise."""
    best, answers = dict.fromkeys(jobs, math.inf), {}
    deadline, turn, done = time.perf_counter() + _SECONDS, 0.0, 0
    while done < rounds or time.perf_counter() < deadline:
        for name, job in jobs.items():
            turn_ends = time.perf_counter() + turn
            while True:
                seconds, answers[name] = timed(job)
                best[name] = min(best[name], seconds)
                if time.perf_counter() + seconds > turn_ends:
                    break
        turn, done = min(max(best.values()), 1.0), done + 1
    return best, answers


def compare(
    case: str,
    ours: Job,
    peers: dict[str, Job],
    target: float | None,
    *,
    per: int = 1,
    rounds: int = _FEWEST_ROUNDS,
    check: Callable[[Any, Any], None] | None = None,
) -> Row:
    """Races `ours` against the fastest peer, and fails unless the answers agree."""
    peers = contenders(peers)
    best, answers = race({"hvbatch": ours, **peers}, rounds)
    for name in peers:
        (check or agree)(answers["hvbatch"], answers[name])
    rival = min(peers, key=best.__getitem__)
    return {
        "case": case,
        "hvbatch (s)": best["hvbatch"] / per,
        "fastest peer": rival,
        "peer (s)": best[rival] / per,
        "times faster": best[rival] / best["hvbatch"],
        "target": target,
    }


def agree(ours: Any, theirs: Any) -> None:
    np.testing.assert_allclose(ours, theirs, rtol=1e-10, atol=0)


def agree_as_differences(ours: Any, theirs: Any) -> None:
    """The peers subtract volumes of about 1, and so have only absolute accuracy."""
    np.testing.assert_allclose(ours, theirs, rtol=0, atol=1e-12)
