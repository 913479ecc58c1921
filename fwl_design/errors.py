"""Every failure that a user can cause or cure. Each carries the command line's exit status."""


class FwlError(Exception):
    """Base of all errors that fwl raises on purpose."""

    exit_status = 2


class InputError(FwlError, ValueError):
    """A spec, file or argument is wrong."""

    exit_status = 2


class SpecNotMetError(FwlError):
    """No filter within the spec's limits was found that meets its mask."""

    exit_status = 1


class MismatchError(FwlError):
    """Simulated hardware and the model disagree."""

    exit_status = 1


class ToolError(FwlError):
    """An outside tool is missing or failed."""

    exit_status = 3


class InternalError(FwlError):
    """A fault in fwl itself, as the command line and a sweep report it."""

    exit_status = 4


class FwlWarning(UserWarning):
    """Something that the user should know of, though the job was done."""
