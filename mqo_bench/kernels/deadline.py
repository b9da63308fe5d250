"""How often an ascent looks at the clock."""

from mqo_bench.kernels.instructions import now
from mqo_bench.kernels.jit import inline


@inline
def is_late(n: int, step: int, deadline: float) -> bool:
    """On a small graph a step costs little more than reading the clock, so only every 64th looks."""
    return (n > 2000 or step & 63 == 63) and now() > deadline
