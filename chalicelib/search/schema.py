from collections.abc import Mapping, Sequence
from enum import Enum

ID = "id"


class Field(Enum):
    TEXT = "text"
    """Analysed, for `Phrase`. A phrase never spans two values."""
    KEYWORD = "keyword"
    """Exact strings, for `OneOf`, `Contains` and counting."""
    NUMBER = "number"
    """For `OneOf`, `Between`, ordering and counting."""
    ORDER = "order"
    """For ordering and `Between` only, which spares the index a term for every record."""
    HASH = "hash"
    """For `OneOf` only."""
    STORED = "stored"
    """Bytes that are read back and never searched."""


Schema = Mapping[str, Field]
Document = Mapping[str, int | str | bytes | Sequence[int | str] | None]


def marks_field(text_field: str) -> str:
    return f"{text_field}_marks"
