"""Where a CAD file's text lies: in a file, in a gzip file, or in a zip archive."""

import gzip
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath
from typing import IO
from unicodedata import normalize
from zipfile import BadZipFile, ZipFile

from ...errors import RtbError
from ...limits import MAX_CAD_BYTES
from ..text import listed

STEP_SUFFIXES, IGES_SUFFIXES = (".step", ".stp"), (".iges", ".igs")
CAD_SUFFIXES = (*STEP_SUFFIXES, ".stpz", ".p21", *IGES_SUFFIXES)
_PACKINGS = ".gz", ".zip"
_GZIP, _ZIP = b"\x1f\x8b", b"PK\x03\x04"
_BLOCK = 2**24


def is_cad(path: Path) -> bool:
    return _unpacked_name(path).suffix.lower() in CAD_SUFFIXES


def cad_stem(path: Path) -> str:
    """A file's name without .step, or .step.gz."""
    return _unpacked_name(path).stem


@dataclass(frozen=True)
class Source:
    path: Path  # absolute
    member: str = ""  # within a zip archive

    @property
    def name(self) -> Path:
        return Path(self.member or self.path.name)

    @property
    def is_iges(self) -> bool:
        return _unpacked_name(self.name).suffix.lower() in IGES_SUFFIXES

    def size(self) -> int:
        """In bytes, as far as it is known without unpacking."""
        with _reading():
            if not self.member:
                return self.path.stat().st_size
            with ZipFile(self.path) as archive:
                return archive.getinfo(self.member).file_size

    def read(self) -> bytes:
        with _reading():
            if self.member:
                with ZipFile(self.path) as archive, archive.open(self.member) as stream:
                    return _unpacked(stream)
            check_bytes(self.size())
            with self.path.open("rb") as stream:
                if stream.peek(2).startswith(_GZIP):
                    return _unpacked(gzip.GzipFile(fileobj=stream))  # type: ignore[arg-type]
                return stream.read(MAX_CAD_BYTES + 1 if not self.path.is_file() else -1)

    def find(self, names: Sequence[str]) -> "Source | None":
        """A file as another system names it: in any case or form of accents, or beside this."""
        for written in map(PureWindowsPath, names):
            if self.member:
                wanted = _folded(written.name)
                found = [n for n in members(self.path) if _folded(Path(n).name) == wanted]
                if found:
                    whole = _folded(written.as_posix())
                    return Source(self.path, max(found, key=lambda n: _folded(n).endswith(whole)))
            for path in _ways(self.path.parent, written):
                with suppress(OSError, ValueError, RtbError):
                    if path.is_file():
                        return source_at(path)
        return None


def source_at(path: Path) -> Source:
    """The file, or the model in it if it is a zip archive."""
    with _reading():
        whole = path.absolute()
        inside = members(whole)
    if inside is NO_ARCHIVE:
        return Source(whole)
    models = [name for name in inside if is_cad(Path(name))] or inside
    roots = [
        n
        for n in models
        if cad_stem(Path(n)).casefold() in ("iso-10303", cad_stem(path).casefold())
    ]
    if len(models) != 1 and not roots:
        held = f"several files ({listed(models)}), and none with its name" if models else "no file"
        raise RtbError(f"this archive holds {held}; unpack it, and choose the model")
    return Source(whole, (roots or models)[0])


NO_ARCHIVE: list[str] = []


def members(path: Path) -> list[str]:
    if not path.is_file():  # A pipe can be read only once.
        return NO_ARCHIVE
    with path.open("rb") as stream:
        if stream.read(len(_ZIP)) != _ZIP:
            return NO_ARCHIVE
        names = ZipFile(stream).namelist()
    return [name for name in names if not name.endswith("/") and not name.startswith("__MACOSX/")]


def check_bytes(size: int) -> None:
    if size > MAX_CAD_BYTES:
        raise RtbError(f"more than the limit of {MAX_CAD_BYTES:,} bytes of CAD data")


def _unpacked(stream: IO[bytes]) -> bytes:
    """It is unpacked twice, so that too much is refused before the memory is taken."""
    size = 0
    while block := stream.read(_BLOCK):
        size += len(block)
        check_bytes(size)
    stream.seek(0)
    return stream.read(size)


@contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    except (BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, RuntimeError) as error:
        raise RtbError(f"this archive cannot be unpacked: {error}") from None
    except RtbError:
        raise
    except (OSError, ValueError) as error:
        raise RtbError(f"cannot be read: {getattr(error, 'strerror', None) or error}") from None


def _unpacked_name(path: Path) -> Path:
    return Path(path.stem if path.suffix.lower() in _PACKINGS else path.name)


def _ways(folder: Path, written: PureWindowsPath) -> Iterator[Path]:
    """Where a name leads. Another machine's absolute path may lead nowhere, so it comes last."""
    for steps in [written.parts] * (not written.anchor) + [(written.name,)]:
        found = folder
        for step in steps:
            with suppress(OSError, ValueError):
                if not (found / step).exists():
                    names, wanted = sorted(entry.name for entry in found.iterdir()), _folded(step)
                    step = next((name for name in names if _folded(name) == wanted), step)
            found /= step
        yield found
    # A path on another machine of the network is not followed: Windows would log in there.
    if written.anchor and not written.drive.startswith("\\\\"):
        yield Path(written.as_posix())


def _folded(name: str) -> str:
    return normalize("NFC", name).casefold()
