"""FastHenry input decks. Internal: use `fastpeec.read` and `fastpeec.io.write_deck`."""
