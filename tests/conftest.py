import pytest

from fastpeec import _kernels


@pytest.fixture(params=_kernels.variants())
def variant(request):
    """Runs a test once for each instruction set that the processor has."""
    _kernels.use_variant(request.param)
    yield request.param
    _kernels.use_variant(_kernels.variants()[-1])
