"""Excel and OpenDocument workbooks."""

import io
import re
import zipfile
from typing import Any

from python_calamine import CalamineWorkbook, SheetVisibleEnum

from analytics.errors import InputError
from formats.limits import CELLS
from formats.readers.arcs import Arcs, Context, quoted
from formats.readers.grid import SAMPLE_ROWS, Grid, Row, as_cell
from formats.readers.numbers import is_whole
from formats.readers.preamble import count_titles, filled, is_header
from formats.readers.table import table_arcs
from formats.unpacking import refusing_damage


def parse(data: bytes, context: Context) -> Arcs:
    with refusing_damage("a workbook"):
        _check_extent(data)
        name, rows = _choose_sheet(CalamineWorkbook.from_filelike(io.BytesIO(data)), context)
    rows = [row for row in rows if row[0] > context.options.skip_lines]
    if not rows:
        raise InputError(f"the sheet {quoted(name)} is empty")
    rows = rows[count_titles(rows[:SAMPLE_ROWS], context, "row") :]
    grid = Grid.of_rows(rows, max(filled(cells) for _, cells in rows), "row")
    return table_arcs(grid, f"sheet {quoted(name)}", context)


def _check_extent(data: bytes) -> None:
    """Refuse a sheet with a stray cell far out, since the whole rectangle up to it would be allocated."""
    if not data.startswith(b"PK"):
        return
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        for name in archive.namelist():
            if name.startswith("xl/worksheets/") and name.endswith(".xml"):
                height = width = 0
                for cell in re.finditer(rb'\br="([A-Z]{1,9})(\d{1,12})"[^<>]*(?<!/)>', archive.read(name)):
                    height = max(height, int(cell[2]))
                    width = max(width, _column_number(cell[1]))
                CELLS.check(height * width, "a sheet spans")


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters:
        number = 26 * number + letter - ord("A") + 1
    return number


def _rows(book: Any, name: str) -> list[Row]:
    values = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
    rows = [(number, [as_cell(value) for value in row]) for number, row in enumerate(values, 1)]
    return [row for row in rows if any(row[1])]


def _choose_sheet(book: Any, context: Context) -> tuple[str, list[Row]]:
    """Take the sheet that was asked for, else the only one with a table, else the only one with arcs' headers."""
    names, wanted = book.sheet_names, context.options.sheet
    if wanted is not None:
        found = [name for name in names if name.casefold() == wanted.casefold()]
        if not found and is_whole(wanted) and 1 <= int(wanted) <= len(names):
            found = [names[int(wanted) - 1]]
        if not found:
            raise InputError(f"there is no sheet {quoted(wanted)}; the sheets are {', '.join(map(quoted, names))}")
        return found[0], _rows(book, found[0])
    visible = [sheet.name for sheet in book.sheets_metadata if sheet.visible == SheetVisibleEnum.Visible]
    sheets = {name: rows for name in visible or names if (rows := _rows(book, name))}
    if not sheets:
        raise InputError("the workbook is empty")
    tables = [name for name, rows in sheets.items() if any(sum(map(bool, cells)) > 1 for _, cells in rows)]
    headed = [name for name in tables if any(is_header(cells) for _, cells in sheets[name][:30])]
    found = headed or tables or list(sheets)[:1]
    if len(found) > 1:
        raise InputError(f"the workbook has tables in {', '.join(map(quoted, found))}; choose one with --sheet")
    return found[0], sheets[found[0]]
