"""The largest inputs accepted. docs/limits.md lists them for users."""

from .errors import InputError

FILE_BYTES = 64 * 2**20
SUBBARS = 2_000_000
CELL_VISITS = 10_000_000
TRIANGLES = 60_000
POLYGON_VERTICES = 2_000
TURNS = 10_000
PORTS = 1_000
FREQUENCIES = 100_000

# Far beyond physics on either side, and narrow enough that no intermediate overflows.
SMALLEST_LENGTH, LARGEST_LENGTH = 1e-15, 1e12
# Decks of films a few nanometres thick grade their filaments down to this.
THINNEST_SUBBAR = 1e-18
SMALLEST_CONDUCTIVITY, LARGEST_CONDUCTIVITY = 1e-12, 1e30
LARGEST_FREQUENCY = 1e24


def check_count(what: str, count: float, limit: int, advice: str = "") -> None:
    """Refuse more than `limit` of something, before any of it is made."""
    if not count <= limit:
        shown = f"{count:,.0f}" if count < 1e15 else "over 1e15"
        ending = f"; {advice}" if advice else ""
        raise InputError(f"the number of {what} must be at most {limit:,}, but is {shown}{ending}")
