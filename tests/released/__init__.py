"""Release 0.1.0, as `record.py` recorded it. A test that fails here means a broken promise: mend the product."""

import json
from pathlib import Path


def pinned(name):
    return json.loads((Path(__file__).parent / "pinned" / f"{name}.json").read_text())
