"""Operations under JAX transformations."""
