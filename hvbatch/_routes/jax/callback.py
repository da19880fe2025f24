"""Under jit, a job runs as a callback."""

from ..._core.libraries import HOST, Array, Home
from .. import eager, short
from .job import Job
from .transport import Transport, through_host


def whole(job: Job, transport: Transport, *operands: Array) -> list[Array]:
    def compute(home: Home, *values: Array) -> list[Array]:
        request, place = job.filled(values), job.answering_in(home)
        found = short.attempt_request(job.operation, request, place) if home is HOST else None
        return found or eager.run(job.operation, request, place)

    return transport(compute, job.result_types(job.sizes([x.shape for x in operands])), operands)


def bind(job: Job, *operands: Array) -> list[Array]:
    """Stands in for the primitive where JAX lacks what that needs. vmap then makes a loop."""
    return whole(job, through_host, *operands)
