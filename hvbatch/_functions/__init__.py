"""A module per public topic: the functions, their docstrings, and their operations."""
