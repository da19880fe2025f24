"""The paper's incremental algorithm, HBDA-I, for a batch of archives."""

from .archive import Archive

__all__ = ["Archive"]
