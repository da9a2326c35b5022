import pytest

from cfbench.connectivity.edges.hashing import fixed_seeds


@pytest.fixture(autouse=True)
def _repeatable_structures():
    """Counted work depends on the hash seeds, and a failure should come back when it is rerun."""
    with fixed_seeds():
        yield
