"""What all layers share: the flat batch, where arrays live, who is tracing them, and progress."""
