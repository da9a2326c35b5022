import pytest

from cfbench.graphs.read import read_graph


@pytest.fixture(scope="session")
def read(tmp_path_factory):
    """Save text or bytes as a file and read it."""
    folder = tmp_path_factory.mktemp("files")

    def save_and_read(content, name="input.txt", **options):
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_graph(folder / name, **options)

    return save_and_read
