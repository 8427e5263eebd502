"""JSON as people edit it, rewritten as strict JSON with the same line numbers."""

import re

# Strings are matched first, so that nothing inside them is touched.
_STRING = r'(?P<string>"(?:[^"\\\n]|\\.)*"?)'
_COMMENT = re.compile(rf"{_STRING}|(?://|#|```).*|/\*(?s:.*?)(?:\*/|\Z)")
_SLIP = re.compile(rf"{_STRING}|,(?=\s*[\]}}])|(?<!\d)\.(?=\d)|(?<=\d)\.(?=[\s,\]}}eE])")
_TITLE = re.compile(r'\A(?:(?![ \t]*[{["])[^\n{]*\n)+(?=[ \t]*\{)')


def tidy(text: str) -> str:
    """Drop comments, a title and commas before a closing bracket; complete `.5` and `5.`."""
    text = _COMMENT.sub(lambda match: match["string"] or _line_breaks(match), text)
    return _SLIP.sub(_mended, _TITLE.sub(_line_breaks, text))


def _line_breaks(match: re.Match[str]) -> str:
    return " " + "\n" * match[0].count("\n")


def _mended(match: re.Match[str]) -> str:
    if match[0] != ".":
        return match["string"] or ""
    return "0." if match.string[match.end()].isdigit() else ".0"
