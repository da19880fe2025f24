"""The ways to run any operation. `dispatch` picks one; none knows a function by name."""
