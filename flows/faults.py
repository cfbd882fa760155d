"""Which errors are worth another try, and which end a run with a code of its own."""

from invopt.runtime.errors import InvoptError

_LASTING = (FileNotFoundError, PermissionError, IsADirectoryError, NotADirectoryError)
# The S3 client's connection errors are no OSError, and it may not be installed.
_CONNECTION_ERRORS = {"ConnectionError", "HTTPClientError", "ClientPayloadError"}


class AttentionNeeded(InvoptError):
    """The run did what it could and has reported what it could not. Its exit code is 3."""


def is_storage_fault(error: BaseException) -> bool:
    names = {kind.__name__ for kind in type(error).__mro__}
    return isinstance(error, OSError) or bool(names & _CONNECTION_ERRORS)


def is_passing(error: BaseException) -> bool:
    return is_storage_fault(error) and not isinstance(error, _LASTING)
