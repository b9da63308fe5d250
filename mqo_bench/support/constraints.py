"""Putting into words the constraints that a run found in a QUBO."""

from collections.abc import Mapping

from mqo_bench.support.messages import counted
from mqo_bench.support.spelling import option

UNREAD = "constraints_unread"
"""The key in a run's details for why nothing is said of a QUBO's constraints, which is one of the next two."""
TOO_LARGE, IN_DOUBT = "too large", "in doubt"
_WHY_UNREAD = {
    TOO_LARGE: "the model is too large to be searched for constraints that are written as penalties",
    IN_DOUBT: "the matrix seems to hold penalties, but they cannot be read with certainty",
}
_KINDS = {
    "one_hot": ("one-hot group", "one-hot groups"),
    "equations": ("equation", "equations"),
    "inequalities": ("inequality", "inequalities"),
}


def unread_in_words(reason: str) -> str:
    remedy = f"check the answer against them, or give them as they are with {option('problem', 'binary')}"
    return f"{_WHY_UNREAD[reason]}; if it has constraints, {remedy}"


def constraints_in_words(found: Mapping[str, int]) -> str:
    """`found` is a run's detail `constraints`."""
    parts = [f"{found[kind]:,} {names[found[kind] != 1]}" for kind, names in _KINDS.items() if found.get(kind)]
    slack = f" with {counted(found['slack_bits'], 'slack bit')}" if found["slack_bits"] else ""
    outcome = "The answer satisfies those; it is not checked against any that were not found."
    if found["broken"]:
        outcome = f"The answer breaks {found['broken']:,}: their penalties may be too weak, or the time too short."
    return f"The matrix has squared penalties for {', '.join(parts)}{slack}. {outcome}"
