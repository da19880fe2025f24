"""The three ways to compute. `base` lists what each offers, and `choice` picks one."""
