import io
import zipfile

import pytest

from overdin import Grammar
from overdin.errors import CorpusError, GrammarError
from overdin.grammar.text_files import decode_text, located, read_text

TEXT = "café crème\ndon\u2019t stop\n"


@pytest.mark.parametrize("line_break", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_every_way_of_saving_gives_the_same_text(tmp_path, encoding, line_break):
    path = tmp_path / "list.txt"
    path.write_bytes(TEXT.replace("\n", line_break).encode(encoding))
    assert read_text(path, GrammarError) == TEXT


@pytest.mark.parametrize(
    ("phrase", "encoding", "language"),
    [
        ("Tür öffnen", "cp850", "de"),
        ("Tür öffnen", "cp1252", "de"),
        ("Tür öffnen", "mac-roman", "de"),
        ("불 켜", "cp949", "en"),
        ("打开电灯", "gbk", "zh"),
        ("включи свет", "cp1251", "en"),
        ("lights on", "utf-16-le", "en"),
        ("lights on", "utf-32", "en"),
    ],
)
def test_another_encoding_is_refused_and_never_guessed(tmp_path, phrase, encoding, language):
    (tmp_path / "a.txt").write_text(phrase, encoding)
    (tmp_path / "a.gram").write_text(f"public <a> = {phrase};", encoding)
    with pytest.raises(GrammarError, match=r"a\.txt .* save it as UTF-8"):
        Grammar.from_phrase_file(tmp_path / "a.txt", language=language)
    with pytest.raises(GrammarError, match=r"a\.gram .* save it as UTF-8"):
        Grammar.from_file(tmp_path / "a.gram", language=language)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("café".encode() + b" \xe9", "save it as UTF-8"),
        ("cut short".encode("utf-16")[:-1], "save it as UTF-8"),
        (b"PK\x03\x04 a workbook", "not a text file"),
        (b"x" * 101, "limit of 100 bytes"),
    ],
)
def test_what_cannot_be_read_is_refused(tmp_path, content, cause):
    path = tmp_path / "list.txt"
    path.write_bytes(content)
    with pytest.raises(CorpusError, match=cause):
        read_text(path, CorpusError, max_bytes=100)


def zipped(*names):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name in names:
            archive.writestr(name, "<x/>")
    return content.getvalue()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (zipped("[Content_Types].xml", "xl/workbook.xml"), "an Excel workbook.* as CSV"),
        (zipped("[Content_Types].xml", "word/document.xml"), "a word processor's .* plain text"),
        (zipped("Index/Document.iwa"), "a Numbers or Pages"),
        (zipped("list.txt"), "a ZIP archive"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(500), "an Excel or Word"),
        (b"{\\rtf1\\ansi\\cocoartf2761\n\\f0 lights on\\\n}", r"rich text \(RTF\).* Plain Text"),
        (b"<!DOCTYPE HTML>\n<p>lights on</p>", "a web page"),
        (b"%PDF-1.4\n", "a PDF"),
    ],
    ids=lambda value: value[:12] if isinstance(value, str) else "",
)
def test_an_office_document_is_called_what_it_is(content, cause):
    with pytest.raises(GrammarError, match=f"list.txt is {cause}"):
        decode_text(content, "list.txt", GrammarError)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(GrammarError, match=r"absent\.txt: No such file"):
        read_text(tmp_path / "absent.txt", GrammarError)


def test_located_names_the_place_and_keeps_the_type():
    with pytest.raises(GrammarError, match=r"^line 3: bad$"), located("line 3"):
        raise GrammarError("bad")
