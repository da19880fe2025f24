"""The lockstep engine: the box decomposition of a whole batch of fronts, in array operations.

The source is Lacour, Klamroth and Fonseca, "A Box Decomposition Algorithm to Compute the
Hypervolume Indicator" (arXiv:1510.01963), called "the paper" here. Read in this order:

reference.py      The paper's algorithm for one front
tables.py         Fronts as ranks, and step A as bit masks
round.py          One round for a block of local upper bounds, from any fronts of the batch
growing_pool.py   Repeats the round on NumPy, PyTorch and CuPy
fixed_pool.py     Repeats it under JAX, with fixed shapes
loop_free.py      The same boxes without any loop, in two and three objectives
forms.py          Chooses among these
eager/            The public functions as sums over boxes, in float64
compiled/         The same for JAX, in float32 or float64
"""
