"""The code page of a file's names, which neither STEP nor IGES records."""

import codecs
import re
from collections.abc import Callable, Sequence
from contextlib import suppress

from ...errors import RtbError
from ..text import decode, quote, wide_encoding

_RUSSIAN_WORD = re.compile(r"[А-ЯЁ]?[а-яё]+|[А-ЯЁ]+")  # noqa: RUF001
_RUSSIAN_VOWELS = set("аеёиоуыэюя")
_ENOUGH = 2000  # names, for a guess
_SURE_KOREAN = 8  # characters: so many would hardly all be Chinese from the table's first half


def check_encoding(encoding: str | None) -> str | None:
    if not encoding:
        return None
    with suppress(LookupError, TypeError, ValueError):
        if b"#1=A('\\');".decode(encoding) == "#1=A('\\');":
            return codecs.lookup(encoding).name
    raise RtbError(
        f"encoding must be a code page, such as {', '.join(CODE_PAGES)} or utf-8, not {encoding!r}"
    )


def narrow(data: bytes, given: str | None) -> tuple[bytes, str | None]:
    """Text with one byte for each plain character and line end, and its encoding if known."""
    head = data[:4096]
    if wide_encoding(head) or b"\0" in data or b"\x1a" in data or not head.strip():
        # This also refuses what is no text. Latin-1 keeps every byte.
        name = "utf-8" if wide_encoding(head) else "latin-1"
        try:
            data = decode(data.removeprefix(codecs.BOM_UTF8), "", "latin-1")[0].encode(name)
        except RtbError as error:
            raise RtbError(str(error).lstrip(":, ")) from None
        given = "utf-8" if name == "utf-8" else given
    if head.startswith(codecs.BOM_UTF8):
        data, given = data.replace(codecs.BOM_UTF8, b""), "utf-8"
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data, given


def chosen_encoding(names: Sequence[bytes], given: str | None) -> tuple[str, list[str]]:
    """For names in bytes: the `given` encoding, or UTF-8, or the likeliest. With notes on it."""
    foreign = [name for name in dict.fromkeys(names) if not name.isascii()][:_ENOUGH]
    sample = b" ".join(foreign)
    if _decoded(sample, given or "utf-8") is not None:
        return given or "utf-8", []
    if given:
        return given, [
            f"some names are not in the encoding {given}; if they look wrong, name another"
        ]
    texts = {page: _decoded(sample, page) for page in CODE_PAGES}
    page = max(texts, key=lambda page: CODE_PAGES[page](texts[page] or "") if texts[page] else -1)
    example = quote(foreign[0].decode(page, "replace"))
    return page, [
        f"its names are not UTF-8, and were read as {page}, such as {example}; if they look wrong, "
        f"give the encoding, such as {', '.join(other for other in CODE_PAGES if other != page)}"
    ]


def _decoded(data: bytes, page: str) -> str | None:
    with suppress(UnicodeError):
        return data.decode(page)
    return None


def _western(text: str) -> float:
    """Accents and signs stand by ones and twos among plain letters."""
    runs = re.findall(r"[^\0-\x7f]+", text)
    usual = re.findall(
        r"(?<![^\0-\x7f])(?:[À-ÿŒœŠšŽž]{1,2}|[°±²³µ®©§¼½¾™€\u2013—„“”])(?![^\0-\x7f])", text
    )
    return sum(map(len, usual)) / sum(map(len, runs))


def _cyrillic(text: str) -> float:
    """Whole words, with vowels, and with capitals only where words have them."""
    words = re.findall(r"[A-Za-z]*[^\0-\x7f][^\0-@\[-`{-\x7f]*", text)
    usual = [
        word
        for word in words
        if _RUSSIAN_WORD.fullmatch(word) and (len(word) < 4 or _RUSSIAN_VOWELS & set(word.lower()))
    ]
    return sum(map(len, usual)) / sum(map(len, words))


def _frequent(page: str, *ranges: tuple[int, int], least_trail: int = 0) -> Callable[[str], float]:
    """These tables put their frequent characters together."""

    def share(text: str) -> float:
        codes = [int.from_bytes(c.encode(page, "replace")) for c in text if not c.isascii()]
        usual = [c for c in codes if c % 256 >= least_trail and any(a <= c <= b for a, b in ranges)]
        return len(usual) / len(codes)

    return share


def _korean(text: str) -> float:
    share = _frequent("cp949", (0xB0A1, 0xC8FE), least_trail=0xA1)(text)
    return share if sum(not c.isascii() for c in set(text)) >= _SURE_KOREAN else share / 2


# How usual a text looks in each, from 0 to 1. Of equals the first is taken.
CODE_PAGES: dict[str, Callable[[str], float]] = {
    "cp1252": _western,
    "cp1251": _cyrillic,
    "cp949": _korean,
    "gbk": _frequent("gbk", (0xA1A1, 0xA3FE), (0xA6A1, 0xA6D8), (0xB0A1, 0xD7FE), least_trail=0xA1),
    "cp932": _frequent("cp932", (0x8140, 0x83D6), (0x889F, 0x9872), (0xA6, 0xDF)),
    "cp950": _frequent("cp950", (0xA140, 0xC67E)),
}
