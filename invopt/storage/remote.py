"""What object stores do differently from disks, and what their errors mean."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from http import HTTPStatus

from fsspec import AbstractFileSystem

from invopt.runtime.errors import InvoptError

# These have no folders. Asked to make one, their fsspec packages make the bucket.
BUCKET_PROTOCOLS = {"s3", "s3a", "gs", "gcs", "az", "abfs", "abfss"}
CONFLICT_DELAYS_SECONDS = [0.1, 0.3, 1.0, 3.0]


def upload(fs: AbstractFileSystem, draft: str, path: str, exclusive: bool) -> None:
    """Raise FileExistsError if the write is exclusive and another writer came first."""
    for delay in (*CONFLICT_DELAYS_SECONDS, None):
        try:
            fs.put_file(draft, path, mode="create" if exclusive else "overwrite")
            return
        except OSError as error:
            status = _reply(error).get("ResponseMetadata", {}).get("HTTPStatusCode")
            if exclusive and status == HTTPStatus.PRECONDITION_FAILED:
                raise FileExistsError(path) from error
            # A conflict is a rival's write in progress. It may yet fail, so S3 asks for a retry.
            if status != HTTPStatus.CONFLICT or delay is None:
                raise
            time.sleep(delay)


def delete(fs: AbstractFileSystem, path: str) -> None:
    fs.rm(path, recursive=True)
    # S3 answers a bulk delete with success even where it refused. A single one raises.
    for left in fs.find(path):
        with suppress(FileNotFoundError):
            fs.rm_file(left)


@contextmanager
def explained(url: str, action: str) -> Iterator[None]:
    """Add the place and the cure to errors that name neither, such as "Access Denied"."""
    try:
        yield
    except PermissionError as error:
        raise PermissionError(
            f"{url}: not allowed to {action} ({error}). Check the credentials, and that they may "
            "list, read, write and delete under this prefix."
        ) from error
    except FileNotFoundError as error:
        if action == "write" and _reply(error).get("Error", {}).get("Code") == "NoSuchBucket":
            raise InvoptError(
                f"{url}: no such bucket. Check its spelling, or create it: invopt makes none."
            ) from error
        raise
    except Exception as error:
        # By name, because the S3 client may not be installed.
        if type(error).__name__ in ("NoCredentialsError", "PartialCredentialsError"):
            raise InvoptError(
                f"{url}: {error}. Set AWS_PROFILE, or AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY."
            ) from error
        if type(error).__name__ == "ParamValidationError":
            raise InvoptError(f"{url}: not a valid address. Check the bucket's name.") from error
        raise


def _reply(error: OSError) -> dict[str, dict[str, object]]:
    """S3's own answer, which s3fs keeps as the cause of the error that it raises."""
    reply = getattr(error.__cause__, "response", None)
    return reply if isinstance(reply, dict) else {}
