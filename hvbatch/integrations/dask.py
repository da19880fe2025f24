"""Other names for two of the functions that are lazy on Dask arrays."""

from .._contributions import contributions
from .._volume import hypervolume

__all__ = ["contributions", "hypervolume"]
