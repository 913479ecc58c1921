"""What a command hands back to be printed."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Result:
    """One result, in two forms."""

    text: str  # For people.
    keys: dict[str, Any]  # For `--json`. If it has "exit_status", that is the command's.
