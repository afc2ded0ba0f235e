"""How much one file may hold. Each limit lies above the largest real export of its kind."""

from meritbid._base.errors import InputError

FILE_BYTES = 4 * 2**30
UNPACKED_BYTES = 4 * 2**30
WORKBOOK_BYTES = 2**30
DOCUMENT_BYTES = 2**27
ARCHIVE_MEMBERS = 5_000
ARCHIVE_DEPTH = 2
LINE_CHARACTERS = 100_000
SHEET_CELLS = 50_000_000
ROWS = 10_000_000
ROWS_BY_SECOND = 200_000_000


def require(origin: str, amount: int, limit: int, what: str) -> None:
    """Refuse an amount above its limit."""
    if amount > limit:
        raise InputError(
            f"{origin}: has more than {limit:,} {what}, which is the limit. "
            "If it is the right file, split it into shorter periods."
        )
