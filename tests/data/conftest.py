"""Each test of data runs twice: as it stands, and with streaming forced on."""

import pytest
from streaming import streamed

from data.reviews import Loaded


def pytest_generate_tests(metafunc):
    if not metafunc.definition.get_closest_marker("once"):
        metafunc.parametrize("size", ["held", "streamed"], indirect=True)


@pytest.fixture(autouse=True)
def size(request, monkeypatch):
    if getattr(request, "param", "held") == "held":
        yield
        return
    monkeypatch.setattr(Loaded, "streaming", True)
    with streamed(partition=2, block=2, line=8):
        yield
