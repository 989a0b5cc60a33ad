"""From a path or standard input to the bytes of one unpacked file."""

import bz2
import gzip
import io
import lzma
import sys
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Sequence
from os import PathLike
from pathlib import Path, PurePosixPath
from typing import IO, Any

from gldbench.errors import InputError, refuse_lfs_pointer, suggest

MAX_UNPACKED = 100_000_000
"""Bytes. A small archive or an endless pipe must not exhaust the memory."""

# Formats are known by the bytes with which they begin.
_OPENERS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ": lzma.open,
    **{b"BZh%d1AY" % level: bz2.open for level in range(1, 10)},
}
_UNSUPPORTED = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel file. Save it as xlsx or CSV",
    b"7z\xbc\xaf": "a 7z archive. Unpack it first",
    b"Rar!\x1a": "a RAR archive. Unpack it first",
    b"\x28\xb5\x2f\xfd": "packed with zstd. Unpack it first",
}
# zipfile raises RuntimeError for a password or an unknown compression.
_DAMAGE = (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, tarfile.TarError)


def read_bytes(path: str | PathLike[str]) -> bytes:
    """What the file holds. The path ``-`` is standard input."""
    if str(path) == "-":
        return _read_up_to_limit(sys.stdin.buffer)
    try:
        raw = Path(path).expanduser().read_bytes()
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror}.") from None
    refuse_lfs_pointer(raw, "it")
    return raw


def unpack(raw: bytes, member: str | None) -> tuple[bytes, str | None]:
    """The bytes without their packing, and what is left of `member`.

    `member` is the value of ``--sheet``. It comes back as None if it named a file in an archive,
    and unchanged if it may still name a sheet.
    """
    try:
        for _ in range(3):  # as deep as a.csv.gz in a.tar.gz
            opener = next((_OPENERS[mark] for mark in _OPENERS if raw.startswith(mark)), None)
            if opener:
                raw = _read_up_to_limit(opener(io.BytesIO(raw)))
            elif raw.startswith(b"PK\x03\x04"):  # zip
                archive = zipfile.ZipFile(io.BytesIO(raw))
                if _is_workbook(archive):
                    break
                files = [each.filename for each in archive.infolist() if not each.is_dir()]
                name, member = _choose(files, member)
                raw = _read_up_to_limit(archive.open(name))
            elif raw[257:262] == b"ustar":  # tar
                with tarfile.open(fileobj=io.BytesIO(raw)) as tar:
                    name, member = _choose([each.name for each in tar if each.isfile()], member)
                    raw = _read_up_to_limit(tar.extractfile(name) or io.BytesIO())
    except (*_DAMAGE, zipfile.BadZipFile) as error:
        raise InputError(f"it is an archive or workbook that does not open ({error}).") from None
    for mark, advice in _UNSUPPORTED.items():
        if raw.startswith(mark):
            raise InputError(f"it is {advice}.")
    return raw, member


def _read_up_to_limit(stream: IO[bytes]) -> bytes:
    if len(raw := stream.read(MAX_UNPACKED + 1)) > MAX_UNPACKED:
        raise InputError(
            f"it holds more than {MAX_UNPACKED / 1e6:g} MB, the limit for what is unpacked or "
            "piped. Save it as a plain file, which may have any size."
        )
    return raw


def _is_workbook(archive: zipfile.ZipFile) -> bool:
    if "content.xml" in archive.namelist():
        raise InputError("it is an OpenDocument file. Save it as xlsx or CSV.")
    if "[Content_Types].xml" not in archive.namelist():
        return False
    limit = 10 * MAX_UNPACKED  # a rough allowance for XML, which is far longer than CSV
    if sum(each.file_size for each in archive.infolist()) > limit:
        raise InputError(f"the workbook unpacks to more than {limit / 1e6:g} MB. Save it as CSV.")
    return True


def _choose(files: Sequence[str], member: str | None) -> tuple[str, str | None]:
    """The named file or the only one, leaving aside hidden files such as those that macOS adds."""
    files = [name for name in files if not PurePosixPath(name).name.startswith(".")]
    for name in files:
        if member in (name, PurePosixPath(name).name):
            return name, None
    if len(files) == 1:
        return files[0], member
    raise InputError(
        f"the archive holds {len(files)} files. Name one with --sheet. "
        + suggest(member or "", files[:20])
    )
