"""Optuna's Gaussian-process sampler, with the exact EHVI in place of its sampled one."""

from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np
from optuna import samplers

from .. import expected_improvement
from ._optuna_hooks import hook, rebound

_hook = partial(hook, "GPSampler")
_acqf = _hook("_gp.acqf")
_reference = _hook("_gp.acqf:_get_reference_point", takes="Y")
_hook(
    "_gp.acqf:LogEHVI",
    takes="gpr_list search_space Y_train n_qmc_samples qmc_seed stabilizing_noise",
)
_hook("_gp.gp:GPRegressor.posterior")
_Base: Any = _hook("_gp.acqf:BaseAcquisitionFunc", takes="length_scales search_space")
_Constrained: Any = _hook("_gp.acqf:LogCEHVI")


class _LogEHVI(_Base):
    def __init__(
        self,
        gpr_list: list[Any],
        search_space: Any,
        Y_train: Any,
        n_qmc_samples: int,
        qmc_seed: int,
        stabilizing_noise: float = 1e-12,
    ) -> None:
        super().__init__(np.mean([gpr.length_scales for gpr in gpr_list], axis=0), search_space)
        self._models, self._noise = gpr_list, stabilizing_noise
        self._front, self._ref = Y_train, -_reference(Y_train)

    def eval_acqf(self, x: Any) -> Any:
        import torch  # which Optuna, too, leaves until a study needs it

        moments = zip(*(model.posterior(x) for model in self._models), strict=True)
        mean, variance = (torch.stack(part, dim=-1).reshape(-1, len(part)) for part in moments)
        values = expected_improvement(
            self._front,
            mean,
            (variance + self._noise).sqrt(),
            self._ref,
            log=True,
            differentiable=True,
            maximize=True,
            workers=torch.get_num_threads(),
        )
        return values.reshape(x.shape[:-1])


class _LogCEHVI(_Constrained):
    __init__ = rebound(_hook("_gp.acqf:LogCEHVI.__init__", calls="LogEHVI"), LogEHVI=_LogEHVI)


class GPSampler(samplers.GPSampler):
    """Optuna's, with its arguments. While other trials run, it keeps Optuna's sampled EHVI."""

    __module__ = "hvbatch.integrations.optuna"
    _get_acqf_and_best_params = rebound(
        _hook(
            "samplers._gp.sampler:GPSampler._get_acqf_and_best_params",
            calls="acqf_module LogEHVI LogCEHVI",
        ),
        acqf_module=SimpleNamespace(**{**vars(_acqf), "LogEHVI": _LogEHVI, "LogCEHVI": _LogCEHVI}),
    )
