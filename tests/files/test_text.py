"""Bytes as editors and other programs save them."""

import codecs
import gzip

import pytest

import pdptw_exact as pdptw
from pdptw_exact.files import text

CLEAN = "name\nMühle, São João, Œuvre “Größe” d\u2019Ávila: 5 m³, 20 °C, £4, 3 €\n"


@pytest.mark.parametrize(
    "raw",
    [
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-32", "cp1252")),
        *(CLEAN.encode(name) for name in ("utf-16-le", "utf-16-be")),
        *(CLEAN.replace("\n", end).encode() for end in ("\r\n", "\r", "\r\r\n", "\n\ufeff")),
        codecs.BOM_UTF8 + CLEAN.encode("utf-8-sig"),
        CLEAN.encode() + b"\x1a",
        CLEAN.encode() + b"\0\0",
        CLEAN.encode("cp1252") + b"\0\0",
    ],
    ids=lambda raw: f"{raw[:6].hex()}-{len(raw)}",
)
def test_the_way_of_saving_makes_no_difference(raw):
    assert text.decode(raw) == CLEAN


def test_unmarked_utf_16_may_begin_in_any_script():
    assert text.decode("Заказы\nid,amount\n".encode("utf-16-le")) == "Заказы\nid,amount\n"


@pytest.mark.parametrize(
    ("word", "encoding"),
    [
        ("Москва", "cp1251"),
        ("Łódź", "cp1250"),
        ("Αθήνα", "cp1253"),
        ("東京都", "shift_jis"),
        ("北京", "gbk"),
        ("Mühle", "cp850"),
        ("Mühle", "mac_roman"),
    ],
)
def test_another_code_page_is_not_taken_for_the_western_one(word, encoding):
    with pytest.raises(pdptw.InputError, match=r"line 2: the encoding .* save the file as UTF-8"):
        text.decode(f"name\r\n{word}\r\n".encode(encoding))


@pytest.mark.parametrize(
    ("raw", "words"),
    [
        ("Mühle\n".encode() + "Mühle".encode("cp1252"), "line 1: the encoding"),
        (codecs.BOM_UTF8 + "a\nü".encode("cp1252"), "line 2: the file begins as UTF-8"),
        (CLEAN.encode("utf-16")[:-1], "line 2: the file begins as UTF-16"),
        (gzip.compress(b"{}", mtime=0), "gzip archive; unpack it"),
        (b"{\\rtf1\\ansi", "rich text"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0", "it is not text"),
        (codecs.BOM_UTF8 + b"\r\n", "is empty"),
    ],
)
def test_what_is_not_text_is_named(raw, words):
    with pytest.raises(pdptw.InputError, match=words):
        text.decode(raw)


def test_a_file_past_the_size_limit_is_refused(tmp_path):
    with (tmp_path / "huge.json").open("wb") as file:
        file.truncate(text.MOST_BYTES + 1)
    with pytest.raises(pdptw.InputError, match=r"huge\.json: is larger than 1024 MiB"):
        pdptw.read(tmp_path / "huge.json")
