"""The base of every value that is read from a user's file."""

from pydantic import BaseModel, ConfigDict


class Record(BaseModel):
    """Frozen, and closed to unknown keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)
