"""Finding settings that stand in columns of their own, beside a table's numbers."""

from dataclasses import replace
from itertools import zip_longest

from tankctl.importers.columns import Row
from tankctl.importers.numbers import is_number
from tankctl.importers.settings import Kind, Setting, line_setting


def split_side_settings(rows: list[Row]) -> tuple[list[Row], list[Setting], list[range]]:
    """Return the rows with such columns emptied, their settings, and the columns themselves."""
    by_column = zip_longest(*(cells for _, cells in rows), fillvalue="")
    columns = [[cell.strip() for cell in column] for column in by_column]
    blocks: list[range] = []
    for at in range(len(columns) - 1):
        if not (blocks and at in blocks[-1]) and (block := _block_at(columns, at)):
            blocks.append(block)
    settings = []
    for index, block in enumerate(blocks):
        # Where there are several blocks, each speaks of the columns up to the next.
        stop = blocks[index + 1].start if index + 1 < len(blocks) else len(columns)
        scope = range(block.stop if len(blocks) > 1 else 0, stop)
        for (line, _), *cells in zip(rows, *(columns[at] for at in block), strict=True):
            if setting := line_setting(line, cells):
                settings.append(replace(setting, columns=scope))
    taken = {at for block in blocks for at in block}
    emptied = [
        (line, ["" if at in taken else cell for at, cell in enumerate(cells)])
        for line, cells in rows
    ]
    return emptied, settings, blocks


def _block_at(columns: list[list[str]], first: int) -> range | None:
    """Find a column of keys, each given once, and the columns that are filled only beside them."""
    keys = columns[first]
    filled = [key for key in keys if key]
    if not 0 < len(set(filled)) == len(filled) < len(keys) or any(map(is_number, filled)):
        return None
    stop = first + 1
    while stop < min(first + 3, len(columns)) and any(columns[stop]):  # a value, then its unit
        if any(cell and not key for key, cell in zip(keys, columns[stop], strict=True)):
            break
        stop += 1
    if stop == first + 1:
        return None
    # A column of remarks looks the same, so the block must stand apart or give the rate.
    stands_apart = any(0 <= at < len(columns) and not any(columns[at]) for at in (first - 1, stop))
    stands_apart &= first == 0 or not any(columns[first - 1])
    settings = (line_setting(0, list(cells)) for cells in zip(*columns[first:stop], strict=True))
    gives_rate = any(setting and setting.kind is Kind.RATE for setting in settings)
    return range(first, stop) if stands_apart or gives_rate else None
