"""From a file or an upload to text, whatever its encoding."""

import codecs
import json
import math
import os
import re
import unicodedata
from pathlib import Path
from typing import Any, NamedTuple

import charset_normalizer

from mixdesign.problem import limits
from mixdesign.problem.errors import ProblemError

MOST_BYTES = limits.MAX_FILE_MEGABYTES * 2**20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# The letters beyond ASCII of the languages that each code page serves, most widely used first.
_ALPHABETS = {
    "cp1252": ("àâæçéèêëîïôœùûüÿ", "äöüßé", "áéíñóúü", "àáâãçéêíóôõú", "àèéìòù", "åäöæøé", "áéèëïóöü"),
    "cp1250": ("ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž", "áéíóöőúüű", "ăâîşţ", "čćđšž"),
    "cp1254": ("çğıöşüâi̇",),
    "cp1257": ("ąčęėįšųūž", "āčēģīķļņšūž", "äöõüšž"),
}
# Guessed as the standard and read as its Windows extension, since the extensions accept almost any bytes.
_OTHER_SCRIPTS = {"shift_jis": "cp932", "gb2312": "gb18030", "euc_kr": "cp949", "big5": "cp950"} | {
    page: page for page in ("cp1251", "cp1253", "cp1255", "cp1256")
}


class Source(NamedTuple):
    name: str
    data: bytes
    encoding: str | None = None  # overrides the guess for a text file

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


def decode(source: Source) -> tuple[str, list[str]]:
    """The text, and a note if its encoding had to be guessed."""
    check_size(source)
    data, notes = source.data, []
    encoding = source.encoding or next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and data.count(0) > len(data) / 8:
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    if encoding is None and _decoded(data, "utf-8") is None:
        _check_not_mixed(source)
        encoding = _guess_code_page(data)
        notes.append(
            f"The file is not in UTF-8, and was read as {encoding}. If names look wrong, save it as CSV UTF-8."
        )
    text = _decoded(data, encoding or "utf-8")
    if text is None or "\0" in text.rstrip("\0"):
        raise ProblemError(f"{source.name} is not text in {encoding or 'UTF-8'}. Save it as CSV UTF-8, xlsx or JSON.")
    return unicodedata.normalize("NFC", text.lstrip("\ufeff").rstrip("\0\x1a")), notes


def _decoded(data: bytes, encoding: str) -> str | None:
    try:
        return data.decode(encoding)
    except (UnicodeError, LookupError):
        return None


def _check_not_mixed(source: Source) -> None:
    """UTF-8 with a stray byte would be garbled all over by any code page."""
    text = source.data.decode("utf-8", "replace")
    if 2 * text.count("\ufffd") <= sum(not c.isascii() and c != "\ufffd" for c in text):
        line = text[: text.index("\ufffd")].count("\n") + 1
        raise ProblemError(
            f"{source.name} is in UTF-8, but line {line} holds a character that is not. Retype that line."
        )


def _guess_code_page(data: bytes) -> str:
    """A table of a few names is too short for statistics, so Latin scripts are told apart by their alphabets."""
    words = [word for word in re.findall(rb"[@-~\x80-\xff]+", data) if max(word) > 127][:500]
    sample, letters = b" ".join(words), b"".join(word for word in words if len(word) > 1)

    def misfits(encoding: str) -> float:
        text = _decoded(sample, encoding)
        if text is None:
            return math.inf
        foreign = [c for c in text.lower() if not c.isascii() and c not in "€£°µ®™’‘“”–—…×·\xa0"]
        alphabets = _ALPHABETS[encoding]
        if encoding == "cp1252":  # Western tables often mix languages
            alphabets = (*alphabets, "".join(alphabets))
        return min(sum(c not in alphabet for c in foreign) + (len(alphabet) > 20) / 2 for alphabet in alphabets)

    latin, high = min(_ALPHABETS, key=misfits), sum(byte > 127 for byte in letters)
    if high <= 0.6 * len(letters) and misfits(latin) < max(high / 3, 1):
        return latin
    guess = charset_normalizer.from_bytes(b" ".join([sample] * 8), cp_isolation=list(_OTHER_SCRIPTS)).best()
    ranked = [*([_OTHER_SCRIPTS[guess.encoding]] if guess else []), *_OTHER_SCRIPTS.values()]
    return next((encoding for encoding in ranked if _decoded(data, encoding)), latin)


def looks_like_json(source: Source) -> bool:
    return not source.is_workbook and (source.name.lower().endswith(".json") or decode(source)[0].lstrip()[:1] == "{")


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
