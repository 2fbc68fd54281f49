"""Compressed files and archives: gz, xz, bz2 and zip. The limit on size holds for what they unpack to."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from pathlib import PurePosixPath
from typing import NamedTuple

from bayes_srgm.data import limits
from bayes_srgm.errors import InputError
from bayes_srgm.readers.tables.formats.workbooks import is_workbook
from bayes_srgm.readers.tables.text import read_limited

DEEPEST = 3  # archives within each other
_STREAMS = {rb"\x1f\x8b": gzip.open, rb"\xfd7zXZ\x00": lzma.open, rb"BZh\d1AY&SY": bz2.open}
_OTHERS = {rb"\x28\xb5\x2f\xfd": "zstd", rb"7z\xbc\xaf": "7z", rb"Rar!\x1a": "rar", rb".{257}ustar[\x00 ]": "tar"}
_BROKEN = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError)


class Part(NamedTuple):
    """The content of one file."""

    name: str
    content: bytes


def is_hidden(name: str) -> bool:
    """Whether a file is one that an operating system or an editor leaves about."""
    return any(piece.startswith((".", "~$", "__MACOSX")) for piece in PurePosixPath(name).parts)


def unpack(part: Part, room: int | None = None, depth: int = 0) -> list[Part]:
    """The files within, or the file itself. `room` is how many bytes they may still take."""
    room = limits.FILE_BYTES if room is None else room
    for mark, kind in _OTHERS.items():
        if re.match(mark, part.content, re.DOTALL):
            raise InputError(f"{part.name or 'The file'} is a {kind} archive. Unpack it, or use gz, xz, bz2 or zip.")
    try:
        inside = _opened(part, room)
    except _BROKEN as error:
        raise InputError(
            f"Cannot unpack {part.name or 'the file'} ({error}). If it was cut short, or has a password, export it "
            "again."
        ) from error
    if inside is None:
        return [part]
    limits.check("archives within each other", depth + 1, DEEPEST, "Unpack the file.")
    parts: list[Part] = []
    for own in inside:
        unpacked = unpack(own, room, depth + 1)
        room -= sum(len(one.content) for one in unpacked)
        parts += unpacked
    if not parts:
        raise InputError(f"The archive {part.name} holds no file. Check that the export finished.")
    return parts


def _opened(part: Part, room: int) -> list[Part] | None:
    for mark, opener in _STREAMS.items():
        if re.match(mark, part.content):
            with opener(io.BytesIO(part.content)) as stream:  # type: ignore[operator]
                return [Part(part.name, read_limited(stream, "bytes in the unpacked file", room))]
    if not part.content.startswith((b"PK\x03\x04", b"PK\x05\x06")) or is_workbook(part.content):
        return None
    parts = []
    with zipfile.ZipFile(io.BytesIO(part.content)) as archive:
        for item in sorted(archive.infolist(), key=lambda item: item.filename):
            if not item.is_dir() and not is_hidden(item.filename):
                with archive.open(item) as stream:
                    parts.append(Part(item.filename, read_limited(stream, "bytes in the unpacked file", room)))
                room -= len(parts[-1].content)
    return parts
