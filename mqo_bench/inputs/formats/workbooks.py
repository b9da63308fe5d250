"""Excel workbooks."""

import csv
import io

from mqo_bench.errors import InputError
from mqo_bench.graphs import limits
from mqo_bench.inputs.formats.text import Text, in_one_line
from mqo_bench.inputs.options import EdgeRules


def sheet_as_text(data: bytes, rules: EdgeRules) -> Text:
    """Return a workbook's first sheet that holds anything, as tab-separated text."""
    import openpyxl

    with in_one_line("as an .xlsx workbook"):
        book, out = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True), io.StringIO()
        for sheet in book.worksheets:
            sheet.reset_dimensions()
        filled = [sheet for sheet in book.worksheets if any(cell is not None for row in sheet.values for cell in row)]
        if not filled:
            raise InputError("the workbook is empty")
        sheet = next((sheet for sheet in filled if sheet.title.lower() in ("edges", "links")), filled[0])
        for row in sheet.values:
            csv.writer(out, delimiter="\t").writerow(row)
            limits.check_unpacked_size(out.tell(), len(data))
    text = Text(out.getvalue().encode(), rules)
    if len(filled) > 1:
        text.notes.append(f"read the sheet {sheet.title!r}, and none of the {len(filled) - 1} others")
    return text
