"""The portable backend: Array API code in the input's own library."""
