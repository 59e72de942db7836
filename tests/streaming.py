"""What the tests of records share: small tables that are streamed all the same, in several partitions and blocks."""

import importlib.util
from contextlib import contextmanager

import pytest
from ratewright.dsl.data import sizes
from support import ROOT


@contextmanager
def streamed(partition=700, block=256):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sizes, "STREAMED_ROWS", 0)
        patch.setattr(sizes, "STREAMED_BYTES", 0)
        patch.setattr(sizes, "PARTITION_ROWS", partition)
        patch.setattr(sizes, "PARTITION_BYTES", partition * 50)
        patch.setattr(sizes, "BLOCK_ROWS", block)
        yield


def generator():
    spec = importlib.util.spec_from_file_location("generate", ROOT / "benchmarks" / "generate.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
