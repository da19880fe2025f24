"""The functions with fixed shapes, for JAX to compile. No value is ever read by Python."""
