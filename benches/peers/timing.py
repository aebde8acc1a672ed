"""One measurement of one program."""

from dataclasses import dataclass
from typing import Any, Self


@dataclass(frozen=True)
class Timing:
    points: int
    nanoseconds_per_point: float
    iterations: float | None = None

    @classmethod
    def from_json(cls, entry: dict[str, Any]) -> Self:
        return cls(entry["points"], entry["nanoseconds_per_point"], entry["iterations"])
