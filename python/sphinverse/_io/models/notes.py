"""A comment line that keeps what a format has no field for: such as the name and the epoch."""

import json
import math
from typing import Any

from .source import Source

_MARK = "# sphinverse "
_VALID = {
    "name": lambda value: isinstance(value, str),
    "kind": lambda value: value in ("magnetic", "gravity", "potential", "surface"),
    "unit": lambda value: isinstance(value, str),
    "tide_system": lambda value: isinstance(value, str),
    "external": lambda value: isinstance(value, bool),
    "epoch": lambda value: value is None or (isinstance(value, float) and math.isfinite(value)),
    "radius": lambda value: isinstance(value, float) and 0 < value < math.inf,
}


def note_line(**details: Any) -> str:
    # Escaped underscores keep a name from spelling a keyword such as ICGEM's end_of_head.
    return _MARK + json.dumps(details).replace("_", "\\u005f")


def read_note(source: Source) -> dict[str, Any]:
    """Fields of ModelInfo, from the first such line."""
    for row, line in source.comments.items():
        if line.startswith(_MARK + "{"):
            try:
                note = json.JSONDecoder(parse_int=float).raw_decode(line, len(_MARK))[0]
                if all(_VALID[key](value) for key, value in note.items()):
                    return note
            except (KeyError, RecursionError, ValueError):
                pass
            raise source.error(
                "this description of the model cannot be read; mend or remove it", row
            )
    return {}
