"""One GPU, and what is known of the kernels on it."""

from typing import Any

import numpy as np

from .checks import agrees_with_cpu
from .launcher import Launcher, brief, may_pass
from .plan import Plan


class Device:
    def __init__(self, cupy: Any, index: int) -> None:
        self.launcher = Launcher(cupy, index)
        self._faults: dict[tuple[Any, ...], str | None] = {}

    def scope(self) -> Any:
        return self.launcher.cupy.cuda.Device(self.launcher.index)

    def fault(self, plan: Plan) -> str | None:
        """Why the plan's kernels cannot be trusted, or None. An error that may pass is raised."""
        if (key := (plan.specialisation, plan.crew, plan.in_rounds)) not in self._faults:
            self._faults[key] = self._check(plan)
        return self._faults[key]

    def _check(self, plan: Plan) -> str | None:
        kernel = f"the {plan.method.removeprefix('small_')} kernel for {plan.p} objectives"
        stage = "did not compile"
        try:
            with self.scope(), np.errstate(all="ignore"):
                self.launcher.module(plan.specialisation).get_function("run")
                stage = "failed"
                if agrees_with_cpu(self.launcher, plan):
                    return None
        except Exception as error:
            if may_pass(error):
                raise
            return f"{kernel} {stage} on GPU {self.launcher.index} ({brief(error)})"
        return f"{kernel} disagreed with the CPU in its check on GPU {self.launcher.index}"
