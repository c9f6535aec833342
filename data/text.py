"""Users' files as text, however their editor or spreadsheet saved them."""

import codecs
from pathlib import Path

from hiv2sim.data.errors import InputError

MAX_FILE_BYTES = 50_000_000

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_INVISIBLE = {"\u00a0": " ", "\u202f": " ", "\u2009": " ", "\ufeff": "", "\u200b": "", "\x1a": ""}


def read_bytes(path: Path) -> bytes:
    """The contents of an input file, which must exist and be of a sane size."""
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    if len(raw) > MAX_FILE_BYTES:
        refuse_if_too_large(str(path), max(path.stat().st_size, len(raw)))
    return raw


def refuse_if_too_large(name: str, size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(
            f"{name}: the file is {size / 1e6:,.0f} MB, and the limit is "
            f"{MAX_FILE_BYTES / 1e6:.0f} MB. Give a table of counts, not of individual records."
        )


def decode(raw: bytes, path: Path) -> str:
    """UTF-8, UTF-16 or Windows-1252 as text, with plain line ends and plain spaces."""
    marked = [encoding for mark, encoding in _MARKS if raw.startswith(mark)]
    if marked:
        encodings = marked[:1]
    elif b"\0" in raw:
        encodings = ["utf-16-le" if raw[1::2].count(0) > raw[::2].count(0) else "utf-16-be"]
    else:
        encodings = ["utf-8", "cp1252"]
    for encoding in encodings:
        try:
            text = raw.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return (
                plain_spaces(text).replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
            )
    raise InputError(
        f"{path}: this is not text in UTF-8, UTF-16 or Windows-1252. Save it as UTF-8."
    )


def plain_spaces(text: str) -> str:
    """Without the invisible characters that word processors and spreadsheets put in."""
    return text.translate(str.maketrans(_INVISIBLE))
