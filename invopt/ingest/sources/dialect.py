"""A text file's encoding, delimiter and header, from its first bytes."""

import codecs
import csv
import io
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

from invopt.domain.settings.input import InputSettings
from invopt.ingest.columns import TableSpec
from invopt.ingest.headers import TITLE_ROWS, Header
from invopt.ingest.sources.files import InputFile
from invopt.ingest.sources.layouts.detection import locate_header, no_header
from invopt.ingest.sources.records import as_utf8, chunks

HEAD_BYTES = 1 << 16
_WIDE_HEAD_BYTES = 1 << 21  # holds a header of 100,000 NDCs
_DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "pipes"}


@dataclass(frozen=True)
class Dialect:
    packed: bool  # with gzip
    wide: str | None  # the codec, if it is UTF-16 or UTF-32
    delimiter: str
    header: Header
    header_row: int
    header_lines: int  # lines of text up to the header's end
    width: int  # cells in a row
    line_bytes: float
    has_times: bool
    description: str


def detect_dialect(
    file: InputFile, packed: bool, spec: TableSpec, settings: InputSettings
) -> Dialect:
    head = next(chunks(file, HEAD_BYTES, packed=packed, wide=None), b"")
    size = HEAD_BYTES
    if len(head) == size and max(head.count(b"\n"), head.count(b"\r")) < 3:
        size = _WIDE_HEAD_BYTES
        head = next(chunks(file, size, packed=packed, wide=None))
    wide = _wide_codec(head)
    if wide:
        text, encoding = head.decode(wide, "replace"), wide.upper()
    else:
        whole_lines = head if len(head) < size else head[: head.rfind(b"\n") + 1] or head
        data, assumed = as_utf8(whole_lines, settings.encoding)
        text = data.decode()
        encoding = "UTF-8" if data == whole_lines else settings.encoding or "Windows-1252"
        encoding += " (assumed)" if assumed else ""
    if text.startswith("\ufeff"):
        text, encoding = text[1:], f"{encoding} with BOM"
    text = text.replace("\0", "")

    tried: list[list[str]] = []
    # The commonest delimiter is nearly always the right one, so it is tried first.
    for delimiter in sorted(_DELIMITERS, key=text[:4000].count, reverse=True):
        rows, line_ends = _first_rows(text, delimiter)
        tried += rows
        if found := locate_header(rows, file, spec, settings):
            index, header = found
            body = rows[index + 1 :]
            dates = header.positions.get("date", -1)
            words = ["CSV", *["gzip"] * packed, encoding, _DELIMITERS[delimiter]]
            words += [f"header in row {index + 1}"] if index else []
            return Dialect(
                packed=packed,
                wide=wide,
                delimiter=delimiter,
                header=header,
                header_row=index + 1,
                header_lines=line_ends[index],
                width=_width(header, body),
                line_bytes=len(head) / max(text.count("\n"), text.count("\r"), 1),
                has_times=any(":" in row[dates] for row in body[:5] if 0 <= dates < len(row)),
                description=", ".join(words),
            )
    raise no_header(tried, file, spec, settings)


def _wide_codec(head: bytes) -> str | None:
    for codec in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be"):
        if head.startswith(codecs.encode("\ufeff", codec)):
            return codec
    even, odd = head[0:400:2], head[1:400:2]
    if odd.count(0) > len(odd) / 2 and even.count(0) < len(even) / 10:
        return "utf-16-le"
    if even.count(0) > len(even) / 2 and odd.count(0) < len(odd) / 10:
        return "utf-16-be"
    return None


def _first_rows(text: str, delimiter: str) -> tuple[list[list[str]], list[int]]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    rows, line_ends = [], []
    with suppress(csv.Error):
        for row in islice(reader, TITLE_ROWS):
            rows.append(row)
            line_ends.append(reader.line_num)
    return rows, line_ends


def _width(header: Header, body: list[list[str]]) -> int:
    """Allow for a delimiter that ends only the header, or only the rows."""
    named = max((at + 1 for at, title in enumerate(header.titles) if title.strip()), default=0)
    widths = Counter(
        len(row) for row in body if len(row) >= named and not "".join(row[named:]).strip()
    )
    usual = widths.most_common(1)
    return usual[0][0] if usual and usual[0][1] > len(body) / 2 else len(header.titles)
