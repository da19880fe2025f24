"""Formats that are not text. All but NumPy's are read by the libraries of the `files` extra."""
