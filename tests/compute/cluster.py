"""A real scheduler and its workers, each a process of its own on 127.0.0.1."""

import os
import socket
import subprocess
import sys

from distributed import Client


def free_address():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return f"tcp://127.0.0.1:{server.getsockname()[1]}"


class Cluster:
    def __init__(self, folder):
        self.address, self._folder, self.workers, self._processes = free_address(), folder, [], []
        port = self.address.rpartition(":")[2]
        self.scheduler = self._start("scheduler", "--port", port)
        self.client = Client(self.address, timeout=60, set_as_default=False)

    def add_workers(self, count, **environment):
        options = ("--nthreads", "1", "--no-nanny", "--local-directory", self._folder)
        self.workers += [self._start("worker", self.address, *options, **environment) for _ in range(count)]
        self.client.wait_for_workers(sum(worker.poll() is None for worker in self.workers), timeout=60)

    def tasks_done(self):
        """By each worker that is alive."""
        return list(self.client.run(lambda dask_worker: dask_worker.state.executed_count).values())

    def close(self):
        for process in self._processes:
            process.kill()
            process.wait()
        self.client.close(timeout=5)

    def _start(self, *arguments, **environment):
        local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
        command = [sys.executable, "-m", "dask", *arguments, *local]
        self._processes.append(
            subprocess.Popen(command, env=os.environ | environment, stderr=subprocess.DEVNULL)
        )
        return self._processes[-1]
