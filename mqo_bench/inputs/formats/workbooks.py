"""Excel workbooks."""

import csv
import io
from collections.abc import Iterator, Sequence
from typing import Any

from mqo_bench.errors import InputError
from mqo_bench.graphs import limits
from mqo_bench.inputs.formats.text import in_one_line

_LAST_ROW = 1 << 20
"""Excel's."""


def _rows(sheet: Any) -> Iterator[Sequence[Any]]:
    sheet.reset_dimensions()
    for count, row in enumerate(sheet.values):
        if count > _LAST_ROW:
            raise InputError(f"the sheet {sheet.title!r} has a cell beyond the last row that a sheet can have")
        yield row


def _has_a_row_of(sheet: Any, cells: int) -> bool:
    return any(row and sum(cell is not None for cell in row) >= cells for row in _rows(sheet))


def sheet_as_text(data: bytes, names: Sequence[str]) -> bytes:
    """Return the sheet that has one of these names, or else the only table, as tab-separated text."""
    import openpyxl

    with in_one_line("as an .xlsx workbook"):
        sheets, out = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets, io.StringIO()
        if len(sheets) > 1:
            named = [sheet for sheet in sheets if sheet.title.lower() in names]
            tables = named or [sheet for sheet in sheets if _has_a_row_of(sheet, 2)]
            sheets = tables or [sheet for sheet in sheets if _has_a_row_of(sheet, 1)]
        if len(sheets) > 1:
            both = f"{sheets[0].title!r} and {sheets[1].title!r}"
            raise InputError(f"the sheets {both} each hold a table; call the right one {names[0]!r}, or save it alone")
        writer = csv.writer(out, delimiter="\t")
        for row in (row for sheet in sheets for row in _rows(sheet)):
            if row:
                writer.writerow(row)
                limits.check_unpacked_size(out.tell(), len(data))
            else:
                out.write("\n")
    if out.getvalue().isspace() or not out.tell():
        raise InputError("the workbook is empty")
    return out.getvalue().encode()
