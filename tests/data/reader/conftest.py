import pytest

import tomlib as tom


@pytest.fixture(scope="module")
def write(tmp_path_factory):
    path = tmp_path_factory.mktemp("ratings") / "export"

    def write(content):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture(scope="module")
def read(write):
    return lambda content, **options: tom.read_ratings(write(content), **options)
