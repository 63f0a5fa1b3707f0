import os
import signal
import tempfile

import pytest

from misclose.cli.shared_jobs import shared_map


@pytest.fixture(autouse=True)
def three_cores(monkeypatch):
    monkeypatch.setattr("misclose.cli.shared_jobs.may_fork", lambda: True)
    monkeypatch.setattr("misclose.cli.shared_jobs.core_count", lambda: 3)


@pytest.fixture
def until_a_child_ends(monkeypatch):
    forks, fork = [], os.fork
    monkeypatch.setattr(os, "fork", lambda: forks.append(fork()) or forks[-1])
    return lambda: [os.waitid(os.P_PID, child, os.WEXITED | os.WNOWAIT) for child in forks]


@pytest.mark.parametrize("count", [0, 1, 256, 1000])
def test_each_job_is_answered_once(count):
    assert sorted(shared_map(lambda job: job, range(count), lambda: None)) == list(range(count))


def test_another_process_works_while_this_one_is_busy(until_a_child_ends):
    assert os.getpid() not in set(shared_map(lambda _: os.getpid(), range(5), until_a_child_ends))


def test_the_jobs_of_a_killed_process_are_done_again(until_a_child_ends):
    parent = os.getpid()

    def work(job):
        if job == 3 and os.getpid() != parent:
            os.kill(os.getpid(), signal.SIGKILL)
        return job, bytes(5000)

    assert sorted(job for job, _ in shared_map(work, range(9), until_a_child_ends)) == list(range(9))


def test_a_fault_in_another_process_is_raised_here(until_a_child_ends):
    with pytest.raises(ZeroDivisionError):
        list(shared_map(lambda job: 1 / job, range(3), until_a_child_ends))


def test_jobs_are_done_where_no_temporary_file_can_be_made(monkeypatch, tmp_path):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "missing"))
    assert list(shared_map(str, range(3), lambda: None)) == ["0", "1", "2"]
