"""How the CUDA kernel is specialised and laid out for a shape. Nothing here touches a device."""

from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from pathlib import Path

from .. import tuning

MAX_OBJECTIVES = 16
MAX_POINTS = 2**16 - 2  # ranks are 16 bits
KERNELS = ("rank_points", "build_masks", "walk", "sum_parts")


@cache
def source() -> str:
    checkout = Path(__file__).parents[3] / "kernels" / "cuda"
    folder = checkout if (checkout / "walk.cu").exists() else files("hvbatch") / "_cuda_sources"
    return "\n".join(
        (folder / name).read_text(encoding="utf-8") for name in ("tables.cu", "walk.cu")
    )


@dataclass(frozen=True)
class Plan:
    n: int
    p: int
    has_queries: bool

    @property
    def fixed_words(self) -> int:
        """The mask width to compile in; 0 leaves it to run time."""
        return next((words for words in (2, 4, 8) if self.n <= 32 * words), 0)

    @property
    def shift(self) -> int:
        if self.n <= tuning.CUDA_EXACT_MASK_MAX:
            return 0
        return (self.n // tuning.CUDA_COARSE_ROWS).bit_length()

    @property
    def row_bytes(self) -> int:
        return -(-self.p // 4) * 8

    @property
    def table_chunks(self) -> int:
        """Eight-byte units in one front's tables, as Layout::chunks counts them."""
        words, rows = self.fixed_words or -(-self.n // 32), (self.n >> self.shift) + 2
        size = (self.n + 2) * (self.p * 10 + self.row_bytes) + (self.p - 1) * rows * words * 4 + 4
        return -(-size // 8)

    @property
    def shared_bytes(self) -> int:
        size = 8 * self.table_chunks
        return size if size <= tuning.CUDA_SHARED_MAX else 0

    @property
    def threads(self) -> int:
        # A block should be about as wide as a generation of bounds.
        return (
            32
            if self.has_queries and self.p <= 4
            else 64
            if self.p <= 5 or self.has_queries
            else 128
        )

    @property
    def parts_by_size(self) -> list[int]:
        """The blocks that share a front, by the bit length of its number of points."""
        if self.has_queries:
            return [1] * 17
        bounds = (tuning.expected_bounds(2**bits * 3 // 4, self.p) for bits in range(17))
        return [
            min(int(b) // tuning.CUDA_BOUNDS_PER_PART + 1, tuning.CUDA_PARTS_MAX) for b in bounds
        ]

    @property
    def options(self) -> tuple[str, ...]:
        macros = {
            "P": self.p,
            "WORDS": self.fixed_words,
            "THREADS": self.threads,
            "QUERIES": int(self.has_queries),
            "SHARED": int(self.shared_bytes > 0),
        }
        return tuple(f"-D{name}={value}" for name, value in macros.items())


# Fused multiply-adds would spoil the compensated sums.
COMPILER_OPTIONS = ("--std=c++17", "--fmad=false")
