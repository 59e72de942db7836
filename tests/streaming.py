"""What the tests of records share: small tables that are streamed all the same, in several partitions and blocks."""

import importlib.util
from contextlib import contextmanager

import pytest
from ratewright.dsl import limits
from support import ROOT


@contextmanager
def streamed(partition=700, block=256, line=50):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(limits, "STREAMED_ROWS", 0)
        patch.setattr(limits, "STREAMED_BYTES", 0)
        patch.setattr(limits, "PARTITION_ROWS", partition)
        patch.setattr(limits, "PARTITION_BYTES", partition * line)
        patch.setattr(limits, "BLOCK_ROWS", block)
        yield


@contextmanager
def held():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(limits, "STREAMED_ROWS", 10**9)
        patch.setattr(limits, "STREAMED_BYTES", 10**9)
        yield


def generator():
    spec = importlib.util.spec_from_file_location("generate", ROOT / "benchmarks" / "generate.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
