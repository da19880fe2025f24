"""Turns what users pass into arrays and settings, or into an error that names the cause."""
