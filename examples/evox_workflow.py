"""SMS-EMOA as an EvoX algorithm, evolved in a compiled workflow.

Usage: python examples/evox_workflow.py [a backend of torch.compile]
"""

import sys

import torch
from evox import compile as compiled
from evox.core import Algorithm, Mutable
from evox.operators.crossover import simulated_binary
from evox.operators.mutation import polynomial_mutation
from evox.problems.numerical import DTLZ2
from evox.workflows import StdWorkflow

from hvbatch.integrations.evox import hv, survivors

SIZE, VARIABLES, GENERATIONS = 100, 12, 150


class SMSEMOA(Algorithm):
    def __init__(self) -> None:
        super().__init__()
        self.lower, self.upper = torch.zeros(VARIABLES), torch.ones(VARIABLES)
        self.pop = Mutable(torch.rand(SIZE, VARIABLES))
        self.fit = Mutable(torch.empty(SIZE, 3))

    def init_step(self) -> None:
        self.fit = self.evaluate(self.pop)

    def step(self) -> None:
        children = simulated_binary(self.pop[torch.randint(SIZE, (SIZE,))])
        children = polynomial_mutation(children, self.lower, self.upper).clamp(0, 1)
        pop, fit = torch.cat([self.pop, children]), torch.cat([self.fit, self.evaluate(children)])
        kept = survivors(fit, SIZE)
        self.pop, self.fit = pop[kept], fit[kept]


torch.manual_seed(0)
workflow, ref = StdWorkflow(SMSEMOA(), DTLZ2(d=VARIABLES, m=3)), torch.full((3,), 2.0)
workflow.init_step()
start = hv(workflow.algorithm.fit, ref)
step = compiled(workflow.step, fullgraph=True, backend=(*sys.argv, "inductor")[1])
for _ in range(GENERATIONS):
    step()
print(f"hypervolume: {start:.4f} -> {hv(workflow.algorithm.fit, ref):.4f}")
