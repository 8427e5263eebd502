"""VTK's three compressors. None gives more than a byte beyond the size that it is told."""

import lzma
import zlib
from collections.abc import Callable, Mapping

from ...errors import RtbError
from ..text import quote

ZLIB = "vtkZLibDataCompressor"
_LZMA_MEMORY = 2**28  # the strongest preset takes a quarter of it


def decompress(compressor: str, block: bytes, size: int) -> bytes:
    if compressor not in _DECODERS:
        raise RtbError(
            f"the compressor {quote(compressor)} is not supported; use zlib, LZMA, LZ4 or none"
        )
    try:
        data, complete = _DECODERS[compressor](block, size + 1)
    except (zlib.error, lzma.LZMAError, IndexError):
        raise RtbError("its compressed data is damaged") from None
    if len(data) != size or not complete:
        raise RtbError(f"a compressed block does not hold the {size:,} bytes that its header gives")
    return data


def _zlib(block: bytes, most: int) -> tuple[bytes, bool]:
    decoder = zlib.decompressobj()
    return decoder.decompress(block, most), decoder.eof


def _lzma(block: bytes, most: int) -> tuple[bytes, bool]:
    decoder = lzma.LZMADecompressor(memlimit=_LZMA_MEMORY)
    return decoder.decompress(block, most), decoder.eof


def _lz4(block: bytes, most: int) -> tuple[bytes, bool]:
    """The LZ4 block format, which the standard library lacks: literals and repeats in turn."""
    output = bytearray()
    at = 0

    def length(nibble: int) -> int:
        nonlocal at
        more = nibble == 15
        while more:
            nibble += block[at]
            more = block[at] == 255
            at += 1
        return min(nibble, most)

    while len(output) < most:
        token = block[at]
        at += 1
        literals = length(token >> 4)
        output += block[at : at + literals]
        at += literals
        if at >= len(block):
            break
        distance = block[at] | block[at + 1] << 8
        at += 2
        if not 0 < distance <= len(output):
            return b"", False
        count = length(token & 15) + 4
        pattern = output[len(output) - distance : len(output) - distance + count]
        output += (pattern * -(-count // distance))[:count]
    return bytes(output[:most]), at == len(block)


_DECODERS: Mapping[str, Callable[[bytes, int], tuple[bytes, bool]]] = {
    ZLIB: _zlib,
    "vtkLZMADataCompressor": _lzma,
    "vtkLZ4DataCompressor": _lz4,
}
