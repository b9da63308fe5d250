"""Reading a file, in the format that is given or that `format_table` recognises."""

import os
import re
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from mqo_bench.errors import InputError, SeveralGraphs, unknown
from mqo_bench.inputs import format_table
from mqo_bench.inputs.format_table import FORMATS, GRAPH, MODEL, Format
from mqo_bench.inputs.formats.opening import Members, OpenedFile, naming_the_file, open_file, shown_name
from mqo_bench.inputs.formats.text import Text
from mqo_bench.inputs.options import EdgeRules, InputOptions
from mqo_bench.model.labelled import LabelledGraph
from mqo_bench.support.messages import counted
from mqo_bench.support.spelling import option

# ruff: noqa: E501  # a format is one line


_HEAD = 4096
"""The bytes in which a mark is looked for."""
_UNREADABLE = {
    rb"\A\s*<(\?xml|!doctype|html)": "XML or HTML, but neither GraphML nor GEXF; of a download, take the raw file",
    rb"\A\s*(strict\s+)?(di)?graph\b.*\s*\{": "Graphviz's DOT, which cannot be read; save it as GraphML",
    rb"\A\s*(\w+ *= *)?(defaultdict\(.*?, )?\{\s*\(": "a dictionary as Python prints it; save it as lines of i j value",
    rb"(?m)^\* *#variable=|^min:( *[+-]?[0-9]+( +~?x[0-9]+)+)* *;": "the pseudo-Boolean format OPB; save it as LP or MPS",
    rb"(?m)\A\s*/\*|^(min|max)(imi[sz]e)? *:[^;]*;": "lp_solve's own dialect of LP; save it as MPS, or as CPLEX's LP",
    rb"(?m)^p +wcnf |^h( +-?[1-9][0-9]*)+ +0 *\n(h|[0-9]+)( +-?[1-9][0-9]*)+ +0 *$": "MaxSAT's WCNF; save it as LP or MPS",
}


def read_graph(path: str | Path, options: InputOptions | None = None, rules: EdgeRules | None = None) -> LabelledGraph:
    """Read a graph file, or standard input for `-`."""
    options = options or InputOptions()
    with naming_the_file(path):
        if options.member is None or not os.path.isfile(path):
            members = _members(path, options, rules)
        else:
            facts, whole = os.stat(path), replace(options, member=None, columns=tuple(options.columns), weights=None)
            members = members_of_the_last_file(path, whole, rules, (facts.st_ino, facts.st_size, facts.st_ctime_ns))
        return _named(path, _chosen(members, options.member))


def _members(path: str | Path, options: InputOptions, rules: EdgeRules | None) -> Members:
    found = _read(open_file(path, options, rules), GRAPH)
    return [lambda: found] if isinstance(found, LabelledGraph) else found


@lru_cache(maxsize=1)
def members_of_the_last_file(path: str, options: InputOptions, rules: EdgeRules | None, stamp: object) -> Members:
    """A set is read member by member, and its file only once."""
    return _members(path, options, rules)


def _chosen(members: Members, member: int | None) -> LabelledGraph:
    if member is None and len(members) > 1:
        remedy = f"a benchmark takes them as a set, and {option('member', 0)} takes the first"
        several = SeveralGraphs(f"it holds {len(members):,} graphs: {remedy}")
        several.count = len(members)
        raise several
    if not 0 <= (member or 0) < len(members):
        raise InputError(f"it holds {counted(len(members), 'graph')}, so none has the number {member or 0}")
    return members[member or 0]()


def read_model_file(path: str | Path, has_spins: bool, options: InputOptions) -> LabelledGraph:
    with naming_the_file(path):
        file = open_file(path, options)
        file.has_spins = has_spins
        return _named(path, _read(file, MODEL).settled(has_spins, options))


def _named(path: str | Path, loaded: LabelledGraph) -> LabelledGraph:
    loaded.notes[:] = [f"{shown_name(path)}: {note}" for note in loaded.notes]
    return loaded


def _marked(data: bytes, *, is_binary: bool) -> Format | None:
    head = data[:_HEAD].lower()
    return next((f for f in FORMATS if f.is_binary == is_binary and f.mark and re.search(f.mark, head)), None)


def _check_readable(text: Text) -> None:
    for pattern, what in _UNREADABLE.items():
        if re.search(pattern, text.data[:_HEAD].lower()):
            raise text.error(0, f"this is {what}")
    if text.suffix in (".opb", ".wcnf"):
        raise text.error(0, f"the format {text.suffix[1:].upper()} cannot be read; save it as LP or MPS")


def _recognised(text: Text, role: str) -> Format:
    if role == GRAPH and (text.options.header is not None or text.options.columns):
        return format_table.UNMARKED
    if marked := _marked(text.data, is_binary=False):
        return marked
    _check_readable(text)
    for each in FORMATS:
        # Some formats of models are those of graphs under another name, so there a graph's suffix settles nothing.
        has_its_suffix = text.suffix in each.suffixes.split() and (role == GRAPH or each.model)
        if has_its_suffix or (each.recogniser and format_table.function(each.recogniser)(text)):
            return each
    return format_table.UNMARKED


def _reader(chosen: Format, role: str) -> Any:
    if role == MODEL and not chosen.model:
        raise InputError(f"its format, {chosen.name}, is one of graphs, and holds no model")
    if role == GRAPH and not chosen.graph:
        qubo, ising, binary = (option("problem", name) for name in ("qubo", "ising", "binary"))
        raise InputError(f"its format, {chosen.name}, is one of models; pass {qubo}, {ising} or {binary}")
    return format_table.function(getattr(chosen, role))


def _read(file: OpenedFile, role: str) -> Any:
    name = file.options.format_name
    if name and name not in format_table.by_name():
        raise unknown("format", name, format_table.by_name(role))
    given = format_table.by_name().get(name)
    if name == "xlsx":
        file.suffix = ".xlsx"
    if file.is_array:  # then a given format says what the array is
        return _reader(format_table.by_name()["npy"], role)(file)
    if not given and (by_suffix := format_table.by_suffix().get(file.suffix)) and by_suffix.name in ("pt", "gpickle"):
        return _reader(by_suffix, role)(file)
    marked = _marked(file.data, is_binary=True)
    is_a_models_count = role == MODEL and marked and not marked.model  # which binary DIMACS can be mistaken for
    if marked and name in ("", "dimacs") and not is_a_models_count:
        given = marked
    if given and given.is_binary:
        return _reader(given, role)(file)
    text = file.text()
    if name == "lp":
        _check_readable(text)
    return _reader(given or _recognised(text, role), role)(text)


__all__ = ["read_graph", "read_model_file"]
