"""Putting into words the constraints that a run found in a QUBO."""

from collections.abc import Mapping

from mqo_bench.support.words import counted

_KINDS = {
    "one_hot": ("one-hot group", "one-hot groups"),
    "equations": ("equation", "equations"),
    "inequalities": ("inequality", "inequalities"),
}


def constraints_in_words(found: Mapping[str, int]) -> str:
    """`found` is a run's detail `constraints`."""
    parts = [f"{found[kind]:,} {names[found[kind] != 1]}" for kind, names in _KINDS.items() if found.get(kind)]
    slack = f" with {counted(found['slack_bits'], 'slack bit')}" if found["slack_bits"] else ""
    outcome = "The answer satisfies them all."
    if found["broken"]:
        outcome = f"The answer breaks {found['broken']:,}: their penalties may be too weak, or the time too short."
    return f"The matrix has squared penalties for {', '.join(parts)}{slack}. {outcome}"
