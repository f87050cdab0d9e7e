import numba
import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from gridsim.compiled.threads import one_blas_thread, share_blocks


@pytest.mark.parametrize(("blocks", "least"), [(1, 1), (9, 1), (9, 4), (100, 0), (101, 7)])
def test_every_block_is_done_once_in_ranges_of_at_least_the_least(blocks, least, monkeypatch):
    monkeypatch.setattr(numba, "get_num_threads", lambda: 3)
    spans = []
    share_blocks(spans.append, blocks, least)
    assert [block for span in sorted(spans) for block in range(*span)] == list(range(blocks))
    assert np.diff(spans).min() >= least


def test_an_error_in_any_range_reaches_the_caller(monkeypatch):
    monkeypatch.setattr(numba, "get_num_threads", lambda: 2)
    with pytest.raises(ZeroDivisionError):
        share_blocks(lambda span: 1 / (span[1] - 20), 20, 1)


def test_matrix_products_get_their_threads_back_when_the_last_block_ends():
    def threads():
        return {one["num_threads"] for one in threadpool_info() if one["user_api"] == "blas"}

    if not threads():
        pytest.skip("this BLAS does not let its threads be set")
    with threadpool_limits(2, "blas"):
        with one_blas_thread:
            with one_blas_thread:
                pass
            assert 1 in threads()
        assert threads() == {2}
