"""Other names for two of the functions that are lazy on Dask arrays."""

from .._functions.contributions import contributions
from .._functions.volume import hypervolume

__all__ = ["contributions", "hypervolume"]
