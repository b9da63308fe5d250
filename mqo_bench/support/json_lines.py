"""What `--json` prints."""

import json
from typing import Any


def print_json(value: Any) -> None:
    """Print one line of strict JSON, which has no NaN or infinity: such a number becomes null."""
    finite = json.loads(json.dumps(value), parse_constant=lambda _: None)
    print(json.dumps(finite), flush=True)
