"""QPLIB's format (Furini and others, 2019). The objective is half of the listed products, and a linear term."""

from collections.abc import Iterator

from mqo_bench.errors import InputError
from mqo_bench.graphs.models import MAXIMISE, MINIMISE
from mqo_bench.inputs.formats.text import Text
from mqo_bench.inputs.written_models import WrittenModel, entries_by_label


def read_qplib(text: Text) -> WrittenModel:
    lines = ((place, line.partition("#")[0].split()) for place, line in text.content() if not line.startswith("!"))

    def take(count: int) -> tuple[int, list[str]]:
        place, words = next(lines, (len(text.data), []))
        if len(words) < count:
            raise text.error(place, f"the file is cut short, or this line lacks some of its {count} values")
        return place, words

    def number() -> float:
        place, words = take(1)
        return text.weight(place, words[0])

    def listed(indices: int) -> Iterator[tuple[list[int], float]]:
        """Read a count, and so many lines of variables with their coefficient."""
        for _ in range(int(number())):
            place, words = take(indices + 1)
            variables = [text.whole_number(place, word, "the variable") for word in words[:indices]]
            yield variables, text.weight(place, words[indices])

    _, kind, direction = (take(1)[1][0].upper() for _ in range(3))
    if kind[1:] not in ("BN", "BB"):
        cause = "constraints; turn them into penalties first" if kind[1:2] == "B" else "variables that are not binary"
        raise InputError(f"this problem of QPLIB's type {kind[:3]} has {cause}")
    variables = range(1, text.sizes(0, [str(int(number())), "0"])[0] + 1)
    terms = [] if kind[0] == "L" else [(u, v, value / 2) for (u, v), value in listed(2)]
    linear = dict.fromkeys(variables, number()) | {v: value for (v,), value in listed(1)}
    labels, entries = entries_by_label(terms + [(v, v, value) for v, value in linear.items()], variables)
    if len(labels) > len(variables):
        raise InputError(f"a term names the variable {labels[-1]}, which is outside 1..{len(variables)}")
    sense = MAXIMISE if direction.startswith("MAX") else MINIMISE
    title = "QPLIB's format"
    return WrittenModel(variables, entries, title, sense, offset=number(), has_spins=False, states_its_conventions=True)
