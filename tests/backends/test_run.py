"""The options of `run` that do not depend on the circuit."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from catalogue import assert_equal

from lava_binops import BinopsError, Negate, run


def test_an_executor_is_given_the_work():
    class Counting(ThreadPoolExecutor):
        tasks = 0

        def submit(self, *args, **options):
            self.tasks += 1
            return super().submit(*args, **options)

    with Counting(2) as pool:
        assert_equal(run(Negate(), [1, -2], executor=pool).values, [-1, 2])
        assert pool.tasks > 0
        with pytest.raises(BinopsError, match=r"executor=.*backend is 'lava'"):
            run(Negate(), [1, -2], executor=pool, backend="lava")
