"""`mqo` against itself: what each of its parts adds."""

from collections.abc import Iterator

from excerpts.cells import TITLES, Line, Reference, beside, both_gains, gain, problem_and_graph


def _reset_and_search(reference: Reference) -> Iterator[Line]:
    for problem in TITLES:
        searches = reference.at_equal_budget("local-search", problem)
        for title, cells in reference.at_equal_budget(f"rho-{problem}").items():
            if title in searches:
                without = cells["ρ = 0.0"]
                reset = cells[f"ρ = {without.subject.row.hyperparameters['rho']}"], without
                search = searches[title]["with local search"], searches[title]["without local search"]
                yield {
                    "Graph": problem_and_graph(without),
                    "Resets add": both_gains(*reset),
                    "Local search adds": both_gains(*search),
                }


def _stages(reference: Reference) -> Iterator[Line]:
    heads = {"After the ascent": "after_ascent", "Resets add": "reset_gain", "Local search adds": "local_search_gain"}
    for problem in TITLES:
        stages = {head: reference.rows(f"gains-{problem}", metric=metric) for head, metric in heads.items()}
        for title, cells in stages["Resets add"].items():
            figures = {head: beside(rows[title]["mqo"]) for head, rows in stages.items()}
            yield {"Graph": problem_and_graph(cells["mqo"])} | figures


def _formulations(reference: Reference) -> Iterator[Line]:
    for title, cells in reference.rows("formulations").items():
        leads = {f"f_B over {other}": both_gains(cells["f_B"], cells[other]) for other in ("f_L", "f_P", "f_A")}
        yield {"Graph": title} | leads


def _escapes(reference: Reference) -> Iterator[Line]:
    for name, start in (("escape-stationary", "A stationary point"), ("escape-flip", "A random cut")):
        for title, cells in reference.rows(name).items():
            before = reference.rows(name, metric="at_start")[title]["f_B"]
            ends = {label: beside(cell) for label, cell in cells.items()}
            yield {"Start": f"{start}, {title}", "Cut at the start": beside(before)} | ends


def _best_rho(reference: Reference) -> Iterator[Line]:
    for problem in TITLES:
        for cells in reference.at_equal_budget(f"rho-{problem}").values():
            top, theirs = max(cell.mean for cell in cells.values()), max(cells, key=lambda k: cells[k].published)
            ours = [label for label, cell in cells.items() if cell.mean == top]
            yield {
                "Graph": problem_and_graph(cells[theirs]),
                "Best ρ": f"{', '.join(label.removeprefix('ρ = ') for label in ours)} ({theirs.removeprefix('ρ = ')})",
                "Its lead over the paper's ρ": "" if theirs in ours else gain(cells[ours[0]], cells[theirs]),
                "The paper's ρ over 0.2": both_gains(cells[theirs], cells["ρ = 0.2"]),
            }


def _momentum(reference: Reference) -> Iterator[Line]:
    for title, cells in reference.rows("optimizer").items():
        yield {"Graph": title, "Momentum adds": both_gains(cells["MGA"], cells["GA"])}


def _lambda(reference: Reference) -> Iterator[Line]:
    for title, cells in reference.rows("lambda").items():
        least, *_ = cells.values()
        yield {"Graph": title} | {label: gain(cell, least) for label, cell in cells.items() if cell is not least}


def tables(reference: Reference) -> dict[str, Iterator[Line]]:
    return {
        "reset": _reset_and_search(reference),
        "stages": _stages(reference),
        "formulations": _formulations(reference),
        "escapes": _escapes(reference),
        "rho": _best_rho(reference),
        "momentum": _momentum(reference),
        "lambda": _lambda(reference),
    }
