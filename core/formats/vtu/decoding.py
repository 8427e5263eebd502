"""The values of a <DataArray>: ASCII, base64 or raw, inline or appended, compressed or not."""

import base64
import binascii
from functools import cached_property
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
from numpy.typing import NDArray

from ...arrays import Floats, Ints
from ...errors import RtbError
from ...limits import MAX_DECOMPRESSED_BYTES
from ..stream import NumberStream, not_whole
from ..text import quote
from .compression import decompress
from .document import Document

_TYPES = {
    **{f"Int{8 * size}": f"i{size}" for size in (1, 2, 4, 8)},
    **{f"UInt{8 * size}": f"u{size}" for size in (1, 2, 4, 8)},
    "Float32": "f4",
    "Float64": "f8",
    "String": "u1",
}
_BYTE_ORDERS = {"LittleEndian": "<", "BigEndian": ">"}


class _Bytes:
    """Hands out bytes in order, from raw data or from base64."""

    def __init__(self, data: memoryview, encoded: bool) -> None:
        self._data, self._encoded = data, encoded
        self._spare = b""

    def take(self, count: int) -> bytes:
        # Only what is needed is decoded: a header may end in padding of its own.
        while len(self._spare) < count:
            missing = count - len(self._spare)
            if not self._data:
                raise RtbError(f"its data ends {missing:,} bytes early")
            length = -(-missing // 3) * 4 if self._encoded else missing
            piece, self._data = bytes(self._data[:length]), self._data[length:]
            self._spare += _from_base64(piece) if self._encoded else piece
        taken, self._spare = self._spare[:count], self._spare[count:]
        return taken


def _from_base64(text: bytes) -> bytes:
    try:
        return base64.b64decode(text, validate=True)
    except binascii.Error:
        raise RtbError("its base64 data is damaged or cut off") from None


class ArrayDecoder:
    def __init__(self, document: Document) -> None:
        self._document = document
        root = document.root
        order, header = root.get("byte_order", "LittleEndian"), root.get("header_type", "UInt32")
        if order not in _BYTE_ORDERS:
            raise document.error(root, f"unknown byte_order {quote(order)}")
        if header not in ("UInt32", "UInt64"):
            raise document.error(root, f"unknown header_type {quote(header)}")
        self._order = _BYTE_ORDERS[order]
        self._header = np.dtype(self._order + _TYPES[header])
        self._compressor = root.get("compressor")
        self._unpacked = 0

    def floats(self, element: Element, count: int) -> Floats:
        with np.errstate(invalid="ignore"):  # a NaN is refused later, with its cell
            return self._values(element, count).astype(float)

    def integers(self, element: Element, count: int) -> Ints:
        return self._whole(element, self._values(element, count))

    def _whole(self, element: Element, values: NDArray[Any]) -> Ints:
        wrong = not_whole(values)
        if wrong.any():
            raise self._error(element, f"expected whole numbers, found {values[wrong][0]:g}")
        return values.astype(np.intp)

    def octets(self, element: Element, count: int) -> NDArray[np.uint8]:
        values = self._values(element, count)
        return values if values.dtype == np.uint8 else self._whole(element, values).astype(np.uint8)

    def strings(self, element: Element) -> list[str]:
        """A string array: bytes, with a zero after each string."""
        data = self.octets(element, -1).tobytes()
        return data.decode(errors="replace").split("\0")[:-1]

    def _error(self, element: Element, cause: str) -> RtbError:
        name = quote(element.get("Name", "Points"))
        return self._document.error(element, f"array {name}: {cause}")

    def _values(self, element: Element, count: int) -> NDArray[Any]:
        """`count` numbers, or all that there are if it is negative."""
        document, layout = self._document, element.get("format", "ascii")
        # The data may stand before or after <InformationKey> children.
        text = (element.text or "") + "".join(child.tail or "" for child in element)
        if layout == "ascii":
            values = NumberStream(text, document.name, line=document.line(element)).values
            if 0 <= count != len(values):
                raise self._error(element, f"expected {count:,} numbers, found {len(values):,}")
            return values
        if layout == "binary":
            source = _Bytes(_without_space(text), encoded=True)
        elif layout == "appended":
            data = self._appended[document.whole(element, "offset") :]
            source = _Bytes(data, encoded=document.raw is None)
        else:
            raise self._error(element, f"unknown format {quote(layout)}")
        kind = element.get("type", "")
        if kind not in _TYPES:
            raise self._error(element, f"unknown type {quote(kind)}")
        try:
            return self._binary(source, np.dtype(self._order + _TYPES[kind]), count)
        except RtbError as error:
            raise self._error(element, str(error)) from None

    @cached_property
    def _appended(self) -> memoryview:
        document = self._document
        if document.raw is not None:
            return document.raw
        text = document.child(document.root, "AppendedData").text or ""
        return _without_space(text.partition("_")[2])

    def _binary(self, source: _Bytes, kind: np.dtype[Any], count: int) -> NDArray[Any]:
        def header(length: int) -> list[int]:
            data = source.take(length * self._header.itemsize)
            return list(map(int, np.frombuffer(data, self._header)))

        if not self._compressor:
            (size,) = header(1)
            self._reserve(size, kind.itemsize, count)
            return np.frombuffer(source.take(size), kind)
        blocks, full, last = header(3)
        last = last or full
        self._reserve((blocks - 1) * full + last if blocks else 0, kind.itemsize, count)
        pieces = [
            decompress(self._compressor, source.take(packed), last if number == blocks else full)
            for number, packed in enumerate(header(blocks), 1)
        ]
        return np.frombuffer(b"".join(pieces), kind)

    def _reserve(self, size: int, item_size: int, count: int) -> None:
        self._unpacked += size
        if self._unpacked > MAX_DECOMPRESSED_BYTES:
            raise RtbError(f"the file unpacks to more than {MAX_DECOMPRESSED_BYTES:,} bytes")
        expected = (size // item_size if count < 0 else count) * item_size
        if size != expected:
            raise RtbError(f"expected {expected:,} bytes, but its header gives {size:,}")


def _without_space(text: str) -> memoryview:
    return memoryview("".join(text.split()).encode())
