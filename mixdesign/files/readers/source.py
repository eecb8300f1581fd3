"""Holds a file or an upload, and reads it as text or JSON, whatever its encoding."""

import json
import os
import re
import unicodedata
import zipfile
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import chardet

from mixdesign.files.readers.cells.sheet import Sheet
from mixdesign.problem import limits
from mixdesign.problem.errors import ProblemError

MOST_BYTES = limits.MAX_FILE_MEGABYTES * 2**20
MOST_UNPACKED = limits.MAX_UNPACKED_MEGABYTES * 2**20
# Those in which spreadsheets save text.
ENCODINGS = {
    "utf-8": "Unicode (UTF-8)",
    "utf-16": "Unicode (UTF-16)",
    "cp1252": "Western European",
    "cp1250": "Central European",
    "cp1257": "Baltic",
    "cp1254": "Turkish",
    "cp1251": "Cyrillic",
    "cp1253": "Greek",
    "cp1255": "Hebrew",
    "cp1256": "Arabic",
    "gb18030": "Chinese, simplified",
    "cp932": "Japanese",
    "cp949": "Korean",
    "cp950": "Chinese, traditional",
}
_WITHOUT_NUMBERS = bytes.maketrans(b"0123456789,;.\n", b" " * 14)  # which say nothing of a table's language
# Western names too often pass for traditional Chinese.
_DETECTED = sorted({*ENCODINGS, "utf-8-sig", "utf-16-le", "utf-16-be", "utf-32"} - {"cp950"})


@dataclass(frozen=True)
class Source:
    name: str
    data: bytes
    encoding: str | None = None  # overrides the guess for a text file
    cells: Sheet | None = None  # of a table that never was a file

    @property
    def stem(self) -> str:
        """The file's name without its ending. Pasted cells have none."""
        return Path(self.name).stem if "." in self.name else ""

    @property
    def is_workbook(self) -> bool:
        return self.data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def open_source(path: str | os.PathLike[str], encoding: str | None = None) -> Source:
    try:
        with Path(path).open("rb") as file:
            return Source(Path(path).name, file.read(MOST_BYTES + 1), encoding)
    except OSError as error:
        raise ProblemError(f"Cannot read {path}: {error.strerror}. Check the path.") from None


def check_size(source: Source) -> None:
    if len(source.data) > MOST_BYTES:
        raise ProblemError(
            f"{source.name} is larger than the limit of {limits.MAX_FILE_MEGABYTES} MB. Keep only the table in it."
        )
    if not source.data.strip():
        raise ProblemError(f"{source.name} is empty.")


def check_unpacked(source: Source, members: Iterable[zipfile.ZipInfo]) -> None:
    """Refuse an archive that unpacks to too much. zipfile never yields more than a member's declared size."""
    unpacked = sum(member.file_size for member in members)
    if unpacked > MOST_UNPACKED:
        raise ProblemError(
            f"{source.name} unpacks to {unpacked / 2**20:,.0f} MB, and the limit is "
            f"{limits.MAX_UNPACKED_MEGABYTES} MB. Copy the table into a new workbook, or save it as CSV."
        )


def decode(source: Source) -> tuple[str, list[str]]:
    """The text, and a note if its encoding had to be guessed."""
    check_size(source)
    letters = re.sub(rb" (?:  )++", b" ", source.data.translate(_WITHOUT_NUMBERS))  # by twos, for UTF-16
    encoding = source.encoding or chardet.detect(letters, max_bytes=MOST_BYTES, include_encodings=_DETECTED)["encoding"]
    try:
        text = source.data.decode(encoding or "")
    except (UnicodeError, LookupError):
        raise ProblemError(
            f"{source.name} is not text in {encoding or 'a known encoding'}. Save it as CSV UTF-8, xlsx or JSON."
        ) from None
    if "\0" in text.rstrip("\0"):
        raise ProblemError(f"{source.name} holds characters that are no text. Save it as CSV UTF-8, xlsx or JSON.")
    notes = []
    if not (source.encoding or source.data.isascii() or str(encoding).lower().startswith("utf")):
        notes.append(
            f"The file is not in UTF-8, and was read as {encoding}. If names look wrong, choose its encoding, or save "
            "it as CSV UTF-8."
        )
    return unicodedata.normalize("NFC", text.lstrip("\ufeff").rstrip("\0\x1a")), notes


def looks_like_json(source: Source) -> bool:
    if source.is_workbook or source.cells:
        return False
    return source.name.lower().endswith(".json") or decode(source)[0].lstrip()[:1] == "{"


def read_json(source: Source) -> tuple[dict[str, Any], list[str]]:
    text, notes = decode(source)

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        fields: dict[str, Any] = {}
        for key, value in pairs:
            if key in fields:
                raise ProblemError(f"{source.name} gives the field '{key:.40}' twice in one place. Remove one.")
            fields[key] = value
        return fields

    try:
        content = json.loads(text, object_pairs_hook=without_repeats)
    except json.JSONDecodeError as error:
        raise ProblemError(
            f"{source.name} is not valid JSON: {error.msg.lower()} at line {error.lineno}, column {error.colno}. "
            "Look there for a stray or missing comma, a decimal comma, a comment or a curly quote."
        ) from None
    except ProblemError:
        raise
    except (RecursionError, ValueError):
        raise ProblemError(f"{source.name} holds nesting or numbers far too large for a problem or a design.") from None
    if not isinstance(content, dict):
        raise ProblemError(f"{source.name} must hold one JSON object, in curly brackets.")
    return content, notes
