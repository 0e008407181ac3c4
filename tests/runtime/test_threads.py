import threading

import pytest

from qaudal.engine.runtime import threads
from qaudal.engine.runtime.threads import alongside, cores_for_this_thread, map_briefly, map_threads
from qaudal.engine.runtime.workers import THREADS


@pytest.fixture
def pool(monkeypatch):
    with threads.thread_pool(1) as pool:
        monkeypatch.setattr(threads, "_standing_pool", lambda: pool)
        yield pool


def test_a_pools_task_leaves_the_other_cores_to_the_other_tasks(monkeypatch):
    monkeypatch.setenv("QAUDAL_THREADS", "3")
    assert map_threads(lambda _: cores_for_this_thread(), range(2)) == [1, 1]
    assert THREADS.map(lambda *_: cores_for_this_thread(), range(2)) == [1, 1]
    assert map_threads(lambda _: cores_for_this_thread(), range(1)) == [3]


def test_brief_tasks_run_at_once_and_keep_their_order(pool):
    both = threading.Barrier(2, timeout=30)

    def meet(task):
        both.wait()
        return task

    assert map_briefly(meet, "ab") == ["a", "b"]


def test_brief_tasks_do_not_wait_for_a_busy_pool(pool):
    done, released = [], threading.Event()
    pool.submit(released.wait, 30)
    map_briefly(lambda task: done.append((task, threading.get_ident())), range(3))
    released.set()
    pool.shutdown()
    assert done == [(task, threading.get_ident()) for task in range(3)]


def test_an_error_on_another_thread_reaches_the_caller(pool):
    both = threading.Barrier(2, timeout=30)

    def divide(task):
        both.wait()
        return 1 / task

    with pytest.raises(ZeroDivisionError):
        map_briefly(divide, [1, 0])


@pytest.mark.parametrize("cores", "12")
def test_the_call_alongside_is_made_once_even_if_the_work_fails(monkeypatch, cores):
    monkeypatch.setenv("QAUDAL_THREADS", cores)
    assert alongside(lambda: "work", lambda: "aside") == ("work", "aside")
    done = []
    with pytest.raises(ZeroDivisionError):
        alongside(lambda: 1 / 0, lambda: done.append(1))
    assert done == [1]
