from typing import NamedTuple

import numpy as np
import pytest

from pencast.api import Floats, Ints
from pencast.kernels import kernel, pack, unpack
from pencast.kernels.compiling import fingerprint


class Line(NamedTuple):
    slope: float
    x: Floats


class Job(NamedTuple):
    count: int
    line: Line
    rows: Ints
    out: Floats


@kernel
def evaluate(jobs):
    for row in range(len(jobs)):
        job = unpack(Job, jobs, row)
        for k in range(job.count):
            job.out[k] = job.line.slope * job.line.x[job.rows[k]]


def test_a_kernel_reads_and_writes_the_arrays_of_each_record():
    x, rows = np.arange(5.0), np.array([4, 1])
    x.flags.writeable = False
    jobs = [Job(2, Line(slope, x), rows, np.zeros(2)) for slope in (0.5, -3)]
    evaluate(pack(*jobs))
    assert [job.out.tolist() for job in jobs] == [[2, 0.5], [-12, -3]]


@pytest.mark.parametrize("x", [np.arange(4), np.arange(8.0)[::2]], ids=["type", "layout"])
def test_an_array_that_a_pointer_would_misread_is_refused(x):
    with pytest.raises(TypeError, match="contiguous array of float64"):
        pack(Line(1.0, x))


def test_the_cache_follows_the_type_of_a_nested_field():
    def job(kind):
        return NamedTuple("Job", [("line", NamedTuple("Line", [("x", kind)]))])

    assert fingerprint(job(Floats)) == fingerprint(job(Floats)) != fingerprint(job(Ints))
