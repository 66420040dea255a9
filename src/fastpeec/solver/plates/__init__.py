"""The solver of plates that mesh themselves."""
