"""Serial methods in plain Python, for the array backend's choices that do not suit lockstep."""
