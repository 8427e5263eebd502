"""Long texts take a quicker way, which must give what the plain one gives."""

import itertools

import numpy as np
import pytest
from rtb.core import RtbError, make_surface, write
from rtb.core.formats.decimals import parse_decimals
from rtb.core.patchwork.combining import concatenate

PADDING = b" " * 2**16 + b"\n"


def test_numbers_equal_pythons_to_the_bit():
    random = np.random.default_rng(0)
    doubles = random.integers(0, 2**64, 9000, np.uint64).view(float)
    words = [form % x for x in doubles[np.isfinite(doubles)].tolist() for form in ("%r", "%.25E")]
    words += ["-0", "-.0", "0", "5.", "-5.e3", "007", "1e-006", "1e999", "-1e-999", "4.9e-324"]
    words += ["9007199254740993", "9007199254740993.0000000000000000001"]  # a tie, and just none
    text = "".join(word + random.choice([" ", "\t ", "\n", " \n\n"]) for word in words) + "\n"
    numbers, per_line = parse_decimals(text.encode())
    assert numbers.tobytes() == np.array([float(word) for word in words]).tobytes()
    assert per_line.tolist() == [len(line.split()) for line in text.splitlines()]


def test_no_word_passes_that_is_no_number():
    passed = 0
    for word in set(map("".join, itertools.product(["", *"1-.e"], repeat=5))):
        if parsed := parse_decimals(f"{word} 2".encode() + PADDING):
            assert parsed[0].tolist() == [*map(float, word.split()), 2]
            passed += 1
    assert passed > 30
    assert parse_decimals(b"1,5" + PADDING) is None


@pytest.fixture(scope="module")
def large():
    """Runs of several degrees, with and without weights."""
    random = np.random.default_rng(0)
    runs = (3000, 10, True), (1, 3, False), (700, 6, False), (2, 10, True)
    return concatenate(
        [
            make_surface(
                random.normal(size=(count, size, 3)),
                2.0 ** random.integers(1, 9, (count, size)) if rational else None,
            )
            for count, size, rational in runs
        ]
    )


@pytest.fixture(scope="module")
def text(large, tmp_path_factory):
    path = tmp_path_factory.mktemp("large") / "a.bv"
    write(large, path)
    return path.read_text().strip()


@pytest.mark.parametrize(
    ("line_end", "encoding"),
    [("\n", "ascii"), ("\r\n", "ascii"), ("\r", "ascii"), ("\n", "utf-16")],
)
def test_a_large_file_comes_back_to_the_bit(line_end, encoding, large, text, read_as):
    surface = read_as(".bv", text.replace("\n", line_end).encode(encoding))
    for ours, again in zip(large.batches, surface.batches, strict=True):
        np.testing.assert_equal(vars(again), vars(ours))


@pytest.mark.parametrize(
    ("word", "cause"),
    [("1-2", "expected a number, found '1-2'"), ("1,5", "decimal comma"), ("\0", "binary data")],
)
def test_a_fault_in_a_large_file_names_its_line(word, cause, text, read_as):
    lines = text.split("\n")
    lines[30_002] += f" {word}"
    with pytest.raises(RtbError, match=f"line 30003: .*{cause}"):
        read_as(".bv", "\n".join(lines))
