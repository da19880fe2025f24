"""Reads fronts from files."""
