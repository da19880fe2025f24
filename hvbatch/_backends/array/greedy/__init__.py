"""Greedy selection in lockstep."""
