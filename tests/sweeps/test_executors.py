import os
import signal
from concurrent.futures import ThreadPoolExecutor

import pytest
from distributed import Client, LocalCluster

import crlib
from tests.commands import flags, papermill, results, wait_until

STUDY = {"preset": "calibrated", "i_threshold": list(range(1, 13)), "n_states": 3000}


@pytest.fixture(scope="module")
def serial(tmp_path_factory):
    return results(crlib.sweep(**STUDY, output_dir=tmp_path_factory.mktemp("serial")).output_dir)


@pytest.fixture
def cluster(tmp_path):
    options = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": tmp_path}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster:
        yield cluster


def test_threads(tmp_path, serial):
    with ThreadPoolExecutor(3) as pool:
        crlib.sweep(**STUDY, output_dir=tmp_path, executor=pool)
    assert results(tmp_path) == serial


def test_the_notebook_with_local_workers(tmp_path, serial):
    papermill("scenario", *flags(**STUDY, workers=2, output_dir="a"), cwd=tmp_path)
    assert results(tmp_path / "a") == serial


def test_the_notebook_on_a_cluster_that_loses_a_worker(tmp_path, serial, cluster):
    def busy_workers():
        addresses = [address for address, tasks in client.processing().items() if tasks]
        return len(list(tmp_path.glob("a/points/*.json"))) >= 2 and addresses

    arguments = flags(**STUDY, scheduler=cluster.scheduler_address, output_dir="a")
    with Client(cluster) as client, ThreadPoolExecutor(1) as background:
        pids = client.run(os.getpid)
        running = background.submit(papermill, "scenario", *arguments, cwd=tmp_path)
        os.kill(pids[wait_until(busy_workers)[0]], signal.SIGKILL)
        assert not (tmp_path / "a" / "results.csv").exists()
        running.result()
    assert results(tmp_path / "a") == serial
