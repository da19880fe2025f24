"""The plain data that a pickled Archive holds. docs/api.md states the format."""

from typing import Any

import numpy as np

from .._arguments.labels import Labels
from .._backends.choice import obstacle
from .._core.libraries import to_numpy
from .store import Settings, Store

FORMAT = 1


def saved(store: Store) -> dict[str, Any]:
    points = to_numpy(store.stored()) if store.history else None
    state = {"format": FORMAT, "points": points, **store.settings._asdict()}
    return state if store.labels is None else {**state, "labels": store.labels}


def restored(state: dict[str, Any]) -> tuple[Settings, np.ndarray | None, Labels | None]:
    if state.get("format") != FORMAT:
        raise ValueError(
            f"this Archive was saved in format {state.get('format')!r}, and this release reads "
            f"format {FORMAT}; upgrade hvbatch"
        )
    settings = Settings(*(state[key] for key in Settings._fields))
    # A checkpoint must open on a machine that lacks the backend it was made with.
    if obstacle(settings.backend) is not None:
        settings = settings._replace(backend="auto")
    return settings, state["points"], state.get("labels")
