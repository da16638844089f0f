"""Reading a text file as people's editors and spreadsheets save it."""

import codecs
import re
import unicodedata
from pathlib import Path

from quincunx._errors import InputError

LARGEST_FILE = 200 * 10**6

_MARKS = (  # UTF-32's mark begins with UTF-16's, so it comes first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)

# Windows-1252 decodes almost anything. These show another code page, or UTF-8 with a stray byte in it.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{4}|[\xc2\xc3][\x80-\xbf]")


def read_text(path: Path, remarks: re.Pattern[bytes] | None = None) -> str:
    """The text, with plain line ends. It is UTF-8, UTF-16, or failing those Windows-1252.

    If it is in none of them, the `remarks` in it are dropped, as they may be in any.
    """
    try:
        with path.open("rb") as file:
            data = file.read(LARGEST_FILE + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', error)}") from None
    if len(data) > LARGEST_FILE:
        raise InputError(f"{path} is larger than the limit of {LARGEST_FILE // 10**6} MB")

    text = _decoded(data)
    if text is None and remarks is not None:
        text = _decoded(remarks.sub(b"", data))
    if text is None:
        raise InputError(f"{path} is not a text file in UTF-8, UTF-16 or Windows-1252: save it as UTF-8")
    return text


def _decoded(data: bytes) -> str | None:
    encodings = [name for mark, name in _MARKS if data.startswith(mark)][:1] or ["utf-8", "cp1252"]
    if len(encodings) > 1 and 0 in data[:2]:
        encodings = ["utf-16-be" if data[0] == 0 else "utf-16-le"]
    for encoding in encodings:
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text and not (encoding == "cp1252" and _NOT_WESTERN.search(data)):
            text = text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")
            return unicodedata.normalize("NFC", text)
    return None
