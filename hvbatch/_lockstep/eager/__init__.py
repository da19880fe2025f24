"""The functions for libraries that run each operation at once: NumPy, PyTorch and CuPy."""
