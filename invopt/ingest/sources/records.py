"""A text file's bytes, cut into blocks of whole records."""

import codecs
import gzip
import re
import zlib
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from invopt.ingest.sources.files import InputFile
from invopt.runtime.compiling import kernel
from invopt.runtime.errors import InvoptError

BLOCK_BYTES = 16 << 20
GZIP = b"\x1f\x8b"
_LONGEST_CELL = 1 << 17
_QUOTE, _LF, _CR, _SPACE, _QUESTION_MARK = b'"\n\r ?'
# Python escapes each byte that is not UTF-8 as one of these code points.
_WINDOWS_1252 = {chr(0xDC00 + b): bytes([b]).decode("cp1252", "replace") for b in range(128, 256)}


class Block(NamedTuple):
    data: bytes
    records: int  # that end in a line break
    swallowing: int  # the first record with a quoted cell that holds whole rows, or -1
    ends_in_quote: bool


def damaged(file: InputFile, cause: object) -> InvoptError:
    return InvoptError(f"{file.name} is cut off or corrupt ({cause}). Export or copy it again.")


def chunks(file: InputFile, size: int, *, packed: bool, wide: str | None) -> Iterator[bytes]:
    """Yield the file unzipped, and with UTF-16 or UTF-32 turned into UTF-8."""
    decoder = codecs.getincrementaldecoder(wide)() if wide else None
    try:
        with file.location.open() as raw:
            stream = gzip.GzipFile(fileobj=raw) if packed else raw
            while chunk := stream.read(size):
                yield decoder.decode(chunk).encode() if decoder else chunk
            if decoder:
                decoder.decode(b"", final=True)
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise damaged(file, error) from None
    except UnicodeDecodeError:
        raise damaged(file, f"it is not {wide} throughout") from None


def blocks(source: Iterable[bytes], delimiter: str, width: int) -> Iterator[Block]:
    """Cut at line breaks outside quotes. Every byte is in one block."""
    rest = b""
    source = iter(source)
    chunk = next(source, None)
    while chunk is not None:
        data, chunk = rest + chunk, next(source, None)
        block = _whole_records(data, delimiter, width, final=chunk is None)
        rest = data[len(block.data) :]
        if block.data:
            yield block


def _whole_records(data: bytes, delimiter: str, width: int, final: bool) -> Block:
    if b'"' in data:
        buffer = np.frombuffer(data, np.uint8).copy()
        end, records, swallowing, cut = _scan(buffer, ord(delimiter), width, final)
        return Block(buffer[:end].tobytes(), records, swallowing, cut)
    if not final:  # a last CR may be half of a CRLF
        data = data[: max(data.rfind(b"\n"), data.rfind(b"\r", 0, -1)) + 1]
    codes = np.frombuffer(data, np.uint8)
    breaks = codes == _LF
    records = np.count_nonzero(breaks)
    if b"\r" in data:
        records += np.count_nonzero((codes[:-1] == _CR) & ~breaks[1:]) + data.endswith(b"\r")
    return Block(data, int(records), -1, False)


@kernel
def _scan(
    data: NDArray[np.uint8], delimiter: int, width: int, final: bool
) -> tuple[int, int, int, bool]:
    """Find the end of the last whole record, as `Block` describes it.

    A quote that opens a cell and never properly closes would swallow the rows after it. It is
    overwritten with "?", so that only its own cell suffers.
    """
    size = len(data)
    at = end = records = 0
    swallowing = -1
    cut = False
    starts_cell = True
    while at < size:
        byte = data[at]
        if byte == _QUOTE and starts_cell:
            close = at + 1
            breaks = delimiters = 0
            while close < size and close - at < _LONGEST_CELL:
                if data[close] == _QUOTE:
                    if close + 1 == size or data[close + 1] != _QUOTE:
                        break
                    close += 1
                elif data[close] == _LF or data[close] == _CR:
                    breaks += 1
                elif breaks and data[close] == delimiter:
                    delimiters += 1
                close += 1
            if close + 1 >= size and not final:
                return end, records, swallowing, False
            closed = close < size and close - at < _LONGEST_CELL
            if closed and breaks and close + 1 < size:
                after = data[close + 1]
                closed = after in (delimiter, np.int64(_LF), np.int64(_CR), np.int64(_SPACE))
            if closed:
                if swallowing < 0 and delimiters >= max(width - 1, 1):
                    swallowing = records
                at = close
            else:
                cut = close >= size and not breaks
                data[at] = _QUESTION_MARK
        elif byte in (_LF, _CR):
            if byte == _CR and at + 1 == size and not final:
                break
            if byte == _CR and at + 1 < size and data[at + 1] == _LF:
                at += 1
            records += 1
            end = at + 1
        starts_cell = byte in (delimiter, np.int64(_LF), np.int64(_CR))
        at += 1
    return (size if final else end), records, swallowing, cut


def as_utf8(data: bytes, encoding: str | None) -> tuple[bytes, bool]:
    """Return the text in UTF-8, and whether a code page had to be assumed for some bytes."""
    if data.isascii():
        return data, False
    try:
        data.decode()
    except UnicodeDecodeError:
        if encoding:
            return data.decode(encoding, "replace").encode(), False
        text = data.decode(errors="surrogateescape")
        return re.sub("[\udc80-\udcff]", lambda byte: _WINDOWS_1252[byte[0]], text).encode(), True
    return data, False
