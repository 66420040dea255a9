"""Writing results and models for other tools. Every file is written atomically."""

from .csv_format import write_csv
from .deck.writer import write_deck

__all__ = ["write_csv", "write_deck"]
