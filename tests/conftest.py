import pytest

from fastpeec import _kernels


@pytest.fixture(params=_kernels.variants())
def variant(request):
    """Runs a test once for each instruction set that the processor has."""
    _kernels.use_variant(request.param)
    yield request.param
    _kernels.use_variant(_kernels.variants()[-1])


def pytest_collection_modifyitems(items):
    # Building the wheel takes minutes, so the other tests should run beside it and not before.
    items.sort(key=lambda item: item.path.name != "test_packaging.py")
