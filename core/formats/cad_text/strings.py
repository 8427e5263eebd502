"""STEP text made plain: upper case, no comments, and strings that no reader can mistake.

The kernel ends a string at '' before a comma or a bracket. So a string that holds a quote, or a
sign that could be taken for the text around it, is written anew with the standard's escapes.
"""

import re
from contextlib import suppress

from .code_pages import chosen_encoding

_HARMLESS = r" -&(-)+-:<>-\[\]-~"  # printable, but not ' * ; = or a backslash
_FIELD_END = r"\s*+(?:[,)]|/\*)"
# Passes over all that can stay, to the next thing that cannot. Some systems forget to double a
# quote, so one that ends no field belongs to its string. Before Python 3.11.5 a possessive group
# matches wrongly, so the repeats are bounded instead.
_NEXT = re.compile(
    rf"(?:[^'/a-z]++|'[{_HARMLESS}]*+'(?=\s*+[,)])|/(?!\*)){{0,1000}}"
    rf"(?:(?P<string>'(?>(?:[^']++|''|'(?!{_FIELD_END}))*)')|(?P<comment>/\*.*?\*/)"
    r"|(?P<lower>[a-z][^'/]*+)|.|\Z)".encode(),
    re.S,
)
_CARELESS = re.compile(rf"'.*?'(?={_FIELD_END})".encode(), re.S)
_NEW_STATEMENT = re.compile(rb"\)\s*;\s*\n#\d+\s*=")
_ESCAPE = re.compile(
    r"\\X2\\(?P<two>(?:[0-9A-Fa-f]{4})+)\\X0\\|\\X4\\(?P<four>(?:[0-9A-Fa-f]{8})+)\\X0\\"
    r"|(?P<bytes>(?:\\X\\[0-9A-Fa-f]{2}|\\S\\[ -~])+)|\\P(?P<page>[A-I])\\|\\(?P<itself>\\)"
)


def plain_step(text: bytes, encoding: str | None) -> tuple[bytes, list[bytes], list[str]]:
    """The text in ASCII, its strings that were not ASCII, and notes on their encoding."""
    pieces: list[bytes | memoryview] = []
    strings: dict[int, bytes] = {}
    view, done, place = memoryview(text), 0, 0
    while place < len(text) and (found := _NEXT.match(text, place)):
        place = found.end()
        if kind := found.lastgroup:
            pieces.append(view[done : found.start(kind)])
            old = found[kind]
            if kind == "string":
                if _NEW_STATEMENT.search(old):  # Its last quote was not doubled, and it ran on.
                    old = (_CARELESS.match(text, found.start(kind)) or [old])[0]
                strings[len(pieces)] = old[1:-1].replace(b"\n", b"")
            done = place = found.start(kind) + len(old)
            # Line ends stay, so that messages name the right line.
            pieces.append(old.upper() if kind == "lower" else b"\n" * old.count(b"\n"))
    if not pieces:
        return text, [], []
    foreign = [raw for raw in dict.fromkeys(strings.values()) if not raw.isascii()]
    page, notes = chosen_encoding(foreign, encoding)
    written = {
        raw: escaped(unescaped(raw.decode(page, "replace"), encoding))
        for raw in set(strings.values())
    }
    for place, raw in strings.items():
        pieces[place] = written[raw] + pieces[place]
    return b"".join([*pieces, view[done:]]), foreign, notes


def unescaped(text: str, encoding: str | None = None) -> str:
    """Escaped bytes are Latin-1 by the standard, but some systems mean their own `encoding`."""
    pages = [encoding or "latin-1"]

    def meaning(escape: re.Match[str]) -> str:
        if escape["page"]:
            pages.append(f"iso8859-{ord(escape['page']) - ord('A') + 1}")
        elif escape["two"] or escape["four"]:
            codec = "utf-16-be" if escape["two"] else "utf-32-be"
            return bytes.fromhex(escape["two"] or escape["four"]).decode(codec, "replace")
        elif escape["bytes"]:
            codes = re.findall(r"\\X\\(..)|\\S\\(.)", escape["bytes"])
            data = bytes(int(code, 16) if code else ord(low) + 128 for code, low in codes)
            with suppress(UnicodeError):
                return data.decode(pages[-1 if "\\S" in escape[0] else 0])
            return data.decode("latin-1")
        return escape["itself"] or ""

    return _ESCAPE.sub(meaning, text.replace("''", "'")).replace("\0", "")


def escaped(text: str) -> bytes:
    """With its quotes."""
    plain = re.sub(
        f"[^{_HARMLESS}]+",
        lambda run: f"\\X2\\{run[0].encode('utf-16-be', 'replace').hex().upper()}\\X0\\",
        text,
    )
    return f"'{plain}'".encode()
