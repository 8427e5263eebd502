"""Long rows of plain decimal numbers, several times faster than by `float`, and equal to the bit.

scipy's Matrix Market reader has a quick, correctly rounded parser. It passes over whatever follows
a number on its line, so the grammar is checked here, on the few characters that are not digits.
"""

from io import BytesIO

import numpy as np
import scipy

from ..arrays import Floats, Ints

_BLANK, _SIGN, _POINT, _EXPONENT, _EXPONENT_SIGN, _OTHER = range(6)
_KINDS = np.full(256, _OTHER, np.uint8)
for _kind, _characters in enumerate((b" \t\n", b"+-", b".", b"eE")):
    _KINDS[list(_characters)] = _kind
# By a character's kind, the next one's, and whether digits stand between them. A number without
# any digit passes here, but not the parser.
_MAY_FOLLOW = np.zeros((6, 6, 2), bool)
_MAY_FOLLOW[_BLANK, _BLANK] = _MAY_FOLLOW[_POINT, [_BLANK, _EXPONENT]] = True
_MAY_FOLLOW[[_BLANK, _SIGN], _POINT] = True
_MAY_FOLLOW[[_BLANK, _SIGN], _EXPONENT, 1] = True
_MAY_FOLLOW[[_SIGN, _EXPONENT, _EXPONENT_SIGN], _BLANK, 1] = True
_MAY_FOLLOW[[_BLANK, _EXPONENT], [_SIGN, _EXPONENT_SIGN], 0] = True

BLOCK = 2**19  # characters at a time, so that the work stays in the processor's cache
_WORTH_WHILE = 2**16
_HAS_PARSER = np.lib.NumpyVersion(scipy.__version__) >= "1.12.0"


def parse_decimals(data: bytes) -> tuple[Floats, Ints] | None:
    """The numbers in lines of text, and how many each line has. The last line must be ended.

    None if the text is short, or holds more than white space and numbers as programs write them.
    """
    if len(data) < _WORTH_WHILE or not _HAS_PARSER:
        return None
    characters = np.frombuffer(bytearray(b"\n") + data, np.uint8)
    marks = np.flatnonzero(characters - np.uint8(ord("0")) > 9)
    symbols = characters.take(marks)
    kinds, digits = _KINDS.take(symbols), np.diff(marks) > 1
    kinds[1:][(kinds[1:] == _SIGN) & (kinds[:-1] == _EXPONENT)] = _EXPONENT_SIGN
    if not _MAY_FOLLOW.take((kinds[:-1] * 6 + kinds[1:]) * 2 + digits).all():
        return None

    blank = kinds == _BLANK
    starts = np.flatnonzero(blank[:-1] & (digits | ~blank[1:]))
    characters[marks[blank]] = ord("\n")
    numbers = _one_a_line(characters.tobytes(), len(starts))
    if numbers is None:
        return None
    zeros = np.flatnonzero(numbers == 0)  # The parser drops their signs.
    numbers[zeros[characters[marks[starts[zeros]] + 1] == ord("-")]] = -0.0
    return numbers, np.diff(np.searchsorted(starts, np.flatnonzero(symbols == ord("\n"))))


def _one_a_line(lines: bytes, count: int) -> Floats | None:
    from scipy.io import mmread  # slow to load, and small files do without it

    header = b"%%%%MatrixMarket matrix array real general\n%d 1" % count
    try:
        return mmread(BytesIO(header + lines)).ravel() if count else np.empty(0)
    except (ValueError, OverflowError, RuntimeError):  # a leading +, or no threads to be had
        return None
