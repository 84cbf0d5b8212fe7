"""An analysis keeps to one thread, and leaves the calling program's setting as it was."""

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from tankctl import api
from tankctl.analysis.fit.pulse import hear_pulses
from tankctl.host.matrix_threads import one_matrix_thread


def threads():
    return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}


@pytest.fixture(autouse=True)
def two_threads():
    with threadpool_limits(2, "blas"):
        if threads() != {2}:
            pytest.skip("This numpy's threads cannot be set.")
        yield


def test_a_run_is_fitted_on_one_thread(clean_run):
    seen = []
    with hear_pulses(lambda: seen or seen.append(threads())):
        api.open_run(clean_run.folder)
    assert (seen, threads()) == ([{1}], {2})


def test_of_two_analyses_that_overlap_the_last_to_end_restores_the_setting():
    first = one_matrix_thread()
    first.__enter__()
    with one_matrix_thread():
        first.__exit__(None, None, None)
        assert threads() == {1}
    assert threads() == {2}
