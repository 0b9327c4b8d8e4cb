"""The one place that decodes users' text files, however an editor or spreadsheet saved them."""

import codecs
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from overdin.errors import OverdinError

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CODE_PAGES = ("cp1252", "mac-roman", "cp850")
_LINE_BREAK = re.compile("\r\r\n|\r\n|[\r\x85\u2028\u2029]")
_CONTROL = re.compile("[\x00-\x08\x0e-\x1f]")

_AS_TEXT, _AS_CSV = "save it as plain text in UTF-8", "save the sheet as CSV in UTF-8"
_ZIP = rb"PK\x03\x04.*"
# What office programs save, by how it begins. RTF and HTML would otherwise pass for text.
_DOCUMENTS = {
    _ZIP + rb"xl/workbook": ("an Excel workbook", _AS_CSV),
    _ZIP + rb"opendocument\.spreadsheet": ("an OpenDocument spreadsheet", _AS_CSV),
    _ZIP + rb"(word/document|opendocument\.text)": ("a word processor's document", _AS_TEXT),
    _ZIP + rb"Index/Document\.iwa": ("a Numbers or Pages document", "export it as CSV or text"),
    _ZIP: ("a ZIP archive", "unpack it"),
    rb"\x1f\x8b": ("a gzip archive", "unpack it"),
    rb"\xd0\xcf\x11\xe0": ("an Excel or Word document", "save it as CSV or plain text in UTF-8"),
    rb"%PDF-": ("a PDF document", _AS_TEXT),
    rb"(\xef\xbb\xbf)?\s*\{\\rtf": (
        "rich text (RTF)",
        f"{_AS_TEXT} (in TextEdit: Format, Make Plain Text)",
    ),
    rb"(?i)(\xef\xbb\xbf)?\s*<(!DOCTYPE html|html[\s>](?!\s*=))": ("a web page", _AS_TEXT),
}

# What the wrong code page makes of text: a capital inside a word, an odd symbol after a letter,
# or a run without any ASCII.
_MISREAD = re.compile(
    "[a-z][À-ÖØ-ÞŽŠŒŸ]|[A-Za-z][\u201a\u201eƒ†‡\u02c6‰\u2039\u02dc\u203a¤§¨¬¯¶\u00b8]"
    "|[^\x00-\x7f]{4}|\ufffd"
)


def read_text(path: Path | str, error: type[OverdinError], max_bytes: int | None = None) -> str:
    """A file's text, with "\\n" for line breaks. Any failure raises `error`, naming the file."""
    try:
        with Path(path).open("rb") as file:
            content = file.read(-1 if max_bytes is None else max_bytes + 1)
    except OSError as cause:
        raise error(f"cannot read {path}: {cause.strerror}") from cause
    if max_bytes is not None and len(content) > max_bytes:
        raise error(f"{path} is larger than the limit of {max_bytes:,} bytes")
    return decode_text(content, str(path), error)


def decode_text(content: bytes, name: str, error: type[OverdinError]) -> str:
    """As `read_text`, for a file that is already in memory, such as an upload."""
    for start, (kind, remedy) in _DOCUMENTS.items():
        if re.match(start, content, re.DOTALL):
            raise error(f"{name} is {kind}, not a text file; {remedy}")
    try:
        text = clean_text(_decode(content))
    except UnicodeError as cause:
        raise error(f"cannot tell how {name} is encoded; save it as UTF-8 text") from cause
    if _CONTROL.search(text):
        raise error(f"{name} is not a text file; save it as UTF-8 text")
    return text


def clean_text(text: str) -> str:
    """Unify line breaks, and drop byte-order marks and the padding that old tools leave."""
    return _LINE_BREAK.sub("\n", text).replace("\ufeff", "").rstrip("\x00\x1a")


@contextmanager
def located(place: str, error: type[OverdinError] | None = None) -> Iterator[None]:
    """Put a place, such as a file and line, in front of errors raised inside."""
    try:
        yield
    except OverdinError as cause:
        raise (error or type(cause))(f"{place}: {cause}") from None


def _decode(content: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return content.decode(encoding)
    # Without a mark, UTF-16 shows in the zero byte that it adds to every ASCII character.
    head = content[:4096].rstrip(b"\0")
    if 4 * head.count(0) > len(head):
        return content.decode("utf-16-le" if head[0] else "utf-16-be")
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError:
        is_damaged_utf8 = not content.decode("utf-8", errors="ignore").isascii()
        for code_page in () if is_damaged_utf8 else _CODE_PAGES:
            text = content.decode(code_page, errors="replace")
            if not _MISREAD.search(text):
                return text
        raise
