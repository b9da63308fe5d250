"""mQO's reset for MaxCut."""

from mqo_bench.kernels.arrays import Array
from mqo_bench.kernels.jit import hot
from mqo_bench.kernels.rng import below


@hot
def zero_share(spins: Array, component: Array, quota: Array, unvisited: Array, rng: Array, x: Array) -> None:
    """Copy `spins` to x, and zero a random `quota` of each component. `unvisited` starts as the components' sizes."""
    for v in range(component.size):
        c = component[v]
        selected = below(rng, unvisited[c]) < quota[c]
        x[v] = spins[v] * (not selected)
        quota[c] -= selected
        unvisited[c] -= 1
