"""Bytes to and from the disk, with the system's errors turned into ours."""

import errno
import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from ..errors import RtbError
from ..limits import MAX_FILE_BYTES


def read_bytes(path: Path) -> bytes:
    return b"".join(read_lines(path, -1))


def read_lines(path: Path, size: int) -> Iterator[bytes]:
    """Whole lines, about `size` bytes at a time; with -1 all at once."""
    try:
        if (length := path.stat().st_size) <= MAX_FILE_BYTES:
            with path.open("rb") as stream:
                while data := stream.read(size):
                    yield data + stream.readline()
            return
    except (OSError, ValueError) as error:
        raise RtbError(f"{path}: cannot be read: {_cause(error)}") from None
    raise RtbError(f"{path}: its {length:,} bytes are more than the limit of {MAX_FILE_BYTES:,}")


def write_atomically(path: Path, parts: Iterable[bytes]) -> None:
    """Write beside the file and then take its place, so that a failure leaves the old one whole."""
    try:
        _replace(Path(os.path.realpath(path)), parts)
    except (OSError, ValueError) as error:
        raise RtbError(f"{path}: cannot be written: {_cause(error)}") from None


def _replace(target: Path, parts: Iterable[bytes]) -> None:
    if not target.parent.is_dir():
        raise FileNotFoundError(errno.ENOENT, "its folder does not exist")
    exists = target.exists()
    if exists and not target.is_file():
        raise FileExistsError(errno.EEXIST, "a folder or a device has this name")
    if exists and not os.access(target, os.W_OK):
        raise PermissionError(errno.EACCES, "it is read-only")
    # Not from `tempfile`, whose files only their owner may read.
    draft = target.with_name(f".rtb-{secrets.token_hex(8)}.tmp")
    try:
        with draft.open("xb") as stream:
            stream.writelines(parts)
        if exists:
            with suppress(OSError):  # some file systems have no modes
                shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def _cause(error: Exception) -> str:
    return getattr(error, "strerror", None) or str(error)
