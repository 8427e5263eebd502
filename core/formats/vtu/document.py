"""The XML of a VTK file, with the line of each element and its appended bytes set apart."""

import re
from pathlib import Path
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from ...errors import RtbError
from ..files import read_bytes
from ..text import decode, quote

_RAW_START = re.compile(rb"<AppendedData\s+encoding\s*=\s*[\"']raw[\"']\s*>\s*_")
_RAW_END = b"</AppendedData>"
_DECLARED = re.compile(rb"\s*<\?xml[^>]{0,100}encoding\s*=\s*[\"']([\w.-]+)")
_NEWEST_VERSION = 2


class Document:
    def __init__(self, path: Path) -> None:
        self.name = str(path)
        self.raw: memoryview | None = None
        self._lines: dict[Element, int] = {}
        data = read_bytes(path)
        if data.startswith(b"# vtk DataFile"):
            raise RtbError(f"{path}: this is a legacy .vtk file; save it as XML (.vtu)")
        if start := _RAW_START.search(data):
            # Raw bytes are not XML. If the file is cut off, the array that is short will say so.
            end = data.rfind(_RAW_END, start.end())
            self.raw = memoryview(data)[start.end() : end if end >= 0 else None]
            data = data[: start.end()] + _RAW_END + b"</VTKFile>"
        declared = _DECLARED.match(data)
        encoding = declared[1].decode() if declared else ""
        # Text that was saved again often keeps its old declaration, so UTF is told by the bytes.
        trusted = None if encoding.lower().startswith("utf") else encoding
        text, self.notes = decode(data, self.name, trusted)
        self.root = self._parse(text)
        self._check_kind()

    def line(self, element: Element) -> int:
        return self._lines[element]

    def error(self, element: Element, cause: str) -> RtbError:
        return RtbError(f"{self.name}, line {self.line(element)}: {cause}")

    def child(self, parent: Element, path: str) -> Element:
        found = parent.find(path)
        if found is None:
            wanted = re.sub(r"\[@(.*)\]", r" \1", path).replace("/", "><")
            raise self.error(parent, f"expected <{wanted}> inside <{parent.tag}>")
        return found

    def whole(self, element: Element, attribute: str, default: str = "") -> int:
        text = element.get(attribute, default).strip()
        if not re.fullmatch(r"[0-9]{1,18}", text):
            raise self.error(element, f"{attribute} must be a whole number, not {quote(text)}")
        return int(text)

    def _parse(self, text: str) -> Element:
        body = text.lstrip()
        blank_lines = text.count("\n", 0, len(text) - len(body))
        builder, parser = TreeBuilder(), expat.ParserCreate()

        def start(tag: str, attributes: dict[str, str]) -> None:
            self._lines[builder.start(tag, attributes)] = parser.CurrentLineNumber + blank_lines

        def refuse_doctype(*_: object) -> None:
            raise RtbError(
                f"{self.name}, line {parser.CurrentLineNumber + blank_lines}: a DOCTYPE is "
                "refused, as it can declare entities; VTK files have none"
            )

        parser.buffer_text = True
        parser.StartElementHandler = start
        parser.EndElementHandler = builder.end
        parser.CharacterDataHandler = builder.data
        parser.StartDoctypeDeclHandler = refuse_doctype
        cause = "not valid XML"
        try:
            parser.Parse(body, False)
            cause = "the file ends early, before </VTKFile>"
            parser.Parse("", True)
        except expat.ExpatError as error:
            raise RtbError(
                f"{self.name}, line {error.lineno + blank_lines}: {cause} "
                f"({expat.ErrorString(error.code)})"
            ) from None
        return builder.close()

    def _check_kind(self) -> None:
        root = self.root
        if root.tag != "VTKFile":
            raise self.error(root, f"expected <VTKFile>, found {quote(root.tag)}")
        if root.get("type") != "UnstructuredGrid":
            found = quote(root.get("type", ""))
            raise self.error(root, f"expected the type 'UnstructuredGrid', found {found}")
        version = root.get("version", "")
        major = re.match(r"[0-9]{1,9}", version)
        if major and int(major[0]) > _NEWEST_VERSION:
            raise self.error(
                root,
                f"it has the newer format version {quote(version)}, and this release reads "
                f"versions up to {_NEWEST_VERSION}.x",
            )
