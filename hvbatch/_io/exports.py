"""Tables whose header shows which program wrote them, and so what their columns mean."""

import re
from collections.abc import Sequence

_INDEX = re.compile(r"Unnamed: \d[.\d]*|__index_level_\d+__")  # as pandas names its row labels
_OPTUNA_OTHER = re.compile(
    rf"{_INDEX.pattern}|number|state|datetime_\w+|duration|trial_id"
    r"|(?:params|distributions|user_attrs|system_attrs|intermediate_values)_.+"
)
_CONSTRAINT = re.compile(r"system_attrs_constraints(?:[:_].*)?")
COMPLETE = re.compile(r"(?:TrialSta\w+\.)?COMPLETED?\W*", re.I)


def optuna_values(names: Sequence[str], by: Sequence[int]) -> list[int]:
    """The objectives of a trials_dataframe(); none for any other table."""
    has_both = {"number", "state"} <= set(names)
    values = [j for j, name in enumerate(names) if name.startswith("values_")]
    if has_both and values:
        return values
    values = values or [j for j, name in enumerate(names) if has_both and name == "value"]
    others = [name for j, name in enumerate(names) if name and j not in (*values, *by)]
    is_told = not all(map(_INDEX.fullmatch, others))
    return values if is_told and all(map(_OPTUNA_OTHER.fullmatch, others)) else []


def likely_objectives(names: Sequence[str], by: Sequence[int]) -> Sequence[int]:
    if values := optuna_values(names, by):
        return values
    if names[0] == "file" and "line" in names[2:-1]:  # our own rows of points
        return range(names.index("line") + 1, len(names))
    first = next((j for j, name in enumerate(names) if name), 0)
    return [j for j in range(first, len(names)) if not _INDEX.fullmatch(names[j])]


def state_columns(names: Sequence[str], objectives: Sequence[int], by: Sequence[int]) -> list[int]:
    """Those that say whether a trial of Optuna or Ax ran to its end."""
    is_optuna = bool(set(objectives) & set(optuna_values(names, by)))
    wanted = "state" if is_optuna else "trial_status" if "trial_index" in names else None
    return [j for j, name in enumerate(names) if name == wanted and j not in objectives]


def constraint_columns(names: Sequence[str]) -> list[int]:
    return [j for j, name in enumerate(names) if _CONSTRAINT.fullmatch(name)]
