"""The base of every value that is read from a user's file."""

from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict


class Record(BaseModel):
    """A pydantic model that is frozen, and closed to unknown keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)


AnyRecord = TypeVar("AnyRecord", bound=Record)


def updated(record: AnyRecord, **keys: Any) -> AnyRecord:
    """A copy with these keys replaced. They are not checked."""
    return record.model_copy(update=keys)
