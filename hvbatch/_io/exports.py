"""Tables whose header shows which program wrote them, and so which columns are objectives."""

import re
from collections.abc import Sequence

_INDEX = ("", "Unnamed: 0")  # as pandas and R name their row numbers
_OPTUNA_VALUE = re.compile(r"values?|values_.+")
_OPTUNA_OTHER = re.compile(
    r"number|state|datetime_\w+|duration|trial_id"
    r"|(?:params|distributions|user_attrs|system_attrs|intermediate_values)_.+"
)
COMPLETE = ("COMPLETE", "TrialState.COMPLETE")


def optuna_values(names: Sequence[str], by: Sequence[int]) -> list[int]:
    """The objectives of a trials_dataframe(); none for any other table."""
    values = [j for j, name in enumerate(names) if _OPTUNA_VALUE.fullmatch(name)]
    others = [
        name for j, name in enumerate(names) if j not in (*values, *by) and name not in _INDEX
    ]
    is_known = others and all(map(_OPTUNA_OTHER.fullmatch, others))
    return values if is_known or {"number", "state"} <= set(names) else []


def likely_objectives(names: Sequence[str], by: Sequence[int]) -> Sequence[int]:
    if values := optuna_values(names, by):
        return values
    if names[0] == "file" and "line" in names[:-1]:  # our own rows of points
        return range(names.index("line") + 1, len(names))
    return range(names[0] in _INDEX, len(names))
