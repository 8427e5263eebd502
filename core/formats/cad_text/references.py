"""The products of a STEP file whose shapes lie in other files."""

import os
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from .code_pages import CODE_PAGES
from .statements import Statements, numbers_in
from .strings import unescaped

_WITH_DOCUMENTS = "PRODUCT_DEFINITION_WITH_ASSOCIATED_DOCUMENTS"
_REFERENCE = "APPLIED_DOCUMENT_REFERENCE"


def take_references(statements: Statements, foreign: list[bytes]) -> dict[int, list[str]]:
    """By product, the names under which its file may be found, the likeliest first.

    The references are taken out of the text. `foreign` are its strings that were not ASCII.
    """
    if not statements.kinds(f"{_WITH_DOCUMENTS}|{_REFERENCE}"):
        return {}
    names = _file_names(statements)
    documents: dict[int, list[int]] = defaultdict(list)  # by the product's formation
    for number, row in statements.rows(_WITH_DOCUMENTS, 5):
        if len(links := numbers_in(row[2:4])) == 2:
            documents[links[0]] += numbers_in(row[4])
            statements.change(number, b"PRODUCT_DEFINITION('','',#%d,#%d)" % tuple(links))
    # A managed document is a product itself, which only stands for its files.
    managed = {
        document: documents.pop(formation, [])
        for _, row in statements.rows("DOCUMENT_PRODUCT_EQUIVALENCE", 4)
        for document, formation in zip(numbers_in(row[2]), numbers_in(row[3]), strict=False)
    }
    for number, row in statements.rows(_REFERENCE, 3):
        files = [file for each in numbers_in(row[0]) for file in managed.get(each, [each])]
        for definition in numbers_in(row[2]):
            for formation in numbers_in(statements.arguments(definition)[2:3]):
                documents[formation] += files
        statements.change(number, b"DOCUMENT_TYPE('')")
    spellings = _spellings(foreign)
    found: dict[int, list[str]] = defaultdict(list)
    for formation, files in documents.items():
        written = [name for file in files for name in names.get(file, ())]
        for product in numbers_in(statements.arguments(formation)[2:3]) if written else ():
            found[product] += [*written, *(s for name in written for s in spellings.get(name, ()))]
    return {product: list(dict.fromkeys(own)) for product, own in found.items()}


def _file_names(statements: Statements) -> dict[int, list[str]]:
    """By document. Systems put a file's name in one of four places."""
    names: dict[int, list[str]] = defaultdict(list)
    for _, row in statements.rows("APPLIED_EXTERNAL_IDENTIFICATION_ASSIGNMENT", 4):
        sources = list(_words(statements.arguments(row[2])))
        own = [word for word in _words(row[0]) if not word.startswith("#")]
        within = [f"{source}/{name}" for name in own for source in sources if source != name]
        for file in numbers_in(row[3]):
            names[file] += own + within if own else sources
    for number, row in statements.rows("DOCUMENT_FILE", 2):
        names[number] += _words(row[:2])
    for number, row in statements.rows("DOCUMENT", 2):
        names[number] += _words(row[1::-1])
    return names


def _words(argument: Any) -> Iterator[str]:
    if isinstance(argument, list):
        for item in argument:
            yield from _words(item)
    elif isinstance(argument, str) and argument.strip():
        yield argument.strip()


def _spellings(foreign: list[bytes]) -> dict[str, list[str]]:
    """For each reading of a name's bytes, all the others: the folder settles a wrong guess."""
    spellings: dict[str, list[str]] = {}
    for raw in foreign:
        readings = []
        for page in ("utf-8", *CODE_PAGES):
            with suppress(UnicodeError):
                readings.append(unescaped(raw.decode(page)).strip())
        with suppress(UnicodeError):
            readings.append(os.fsdecode(raw))
        spellings |= dict.fromkeys(readings, readings)
    return spellings
