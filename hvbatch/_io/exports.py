"""Tables whose header shows which program wrote them, and so which columns are objectives."""

import re
from collections.abc import Sequence

_INDEX = ("", "Unnamed: 0")  # as pandas and R name their row numbers
_OPTUNA_OTHER = re.compile(
    r"number|state|datetime_\w+|duration|trial_id"
    r"|(?:params|distributions|user_attrs|system_attrs|intermediate_values)_.+"
)
COMPLETE = re.compile(r"(?:TrialState\.)?COMPLETE\W*", re.I)


def optuna_values(names: Sequence[str], by: Sequence[int]) -> list[int]:
    """The objectives of a trials_dataframe(); none for any other table."""
    has_both = {"number", "state"} <= set(names)
    values = [j for j, name in enumerate(names) if name.startswith("values_")]
    if has_both and values:
        return values
    values = values or [j for j, name in enumerate(names) if has_both and name == "value"]
    taken = {*values, *by}
    others = [name for j, name in enumerate(names) if j not in taken and name not in _INDEX]
    return values if others and all(map(_OPTUNA_OTHER.fullmatch, others)) else []


def likely_objectives(names: Sequence[str], by: Sequence[int]) -> Sequence[int]:
    if values := optuna_values(names, by):
        return values
    if names[0] == "file" and "line" in names[2:-1]:  # our own rows of points
        return range(names.index("line") + 1, len(names))
    return range(names[0] in _INDEX, len(names))
