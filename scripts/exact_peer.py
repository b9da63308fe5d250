"""Another author's exact solver, which ends only when it has proved the optimum."""

import os
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

from public_data import Instance

from mqo_bench.inputs.formats.reading import read_graph
from mqo_bench.inputs.formats.writers import write_graph

GRAPH = "{graph}"
_FORMATS = {"mis": "pace", "maxcut": "rudy"}
_ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


def proves(command: str, instance: Instance, seconds: float) -> bool:
    """Say whether the program ends in time. A failure ends the benchmark, as counting it would flatter our solver.

    The program runs in a temporary folder, because such programs leave files beside the graph.
    """
    with tempfile.TemporaryDirectory() as folder:
        graph = Path(folder) / "graph"
        write_graph(read_graph(Path(instance.given)).graph, graph, _FORMATS[instance.problem])
        words = [word.replace(GRAPH, str(graph)) for word in shlex.split(command)]
        try:
            done = subprocess.run(words, cwd=folder, env=os.environ | _ONE_THREAD, capture_output=True, timeout=seconds)
        except subprocess.TimeoutExpired:
            return False
        except OSError as error:
            sys.exit(f"cannot run the peer {words[0]}: {error.strerror}")
    if done.returncode:
        sys.exit(f"the peer failed on {instance.name} with the exit code {done.returncode}")
    return True
