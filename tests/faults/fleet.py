"""Workers, and a supervisor that starts again any that ends by itself."""

import signal
import threading
import time
from collections import Counter
from contextlib import contextmanager

from tests.rigs.service import Serving
from tests.rigs.waiting import eventually

PATIENCE_SECONDS = 120
_MOMENTS = 40


class Fleet:
    """`exits` counts the ends that nobody asked for, by status and last line of output.

    At the end, the file `log` gets the output of every worker.
    """

    def __init__(self, size, log, *arguments, command):
        self.size, self.exits, self._log = size, Counter(), log
        self._new = lambda: Serving(*arguments, command=command)
        self._all, self._supervised = [], []
        self._lock, self._ending = threading.Lock(), threading.Event()
        self._supervisor = threading.Thread(target=self._supervise, daemon=True)

    def __enter__(self):
        for _ in range(self.size):
            self.add()
        self._supervisor.start()
        return self

    def __exit__(self, *_):
        self._ending.set()
        self._supervisor.join()
        outputs = [f"--- status {worker.process.poll()}\n{worker.output()}" for worker in self._all]
        for worker in self._all:
            worker.__exit__(None)
        self._log.write_text("".join(outputs), encoding="utf-8")

    def add(self):
        with self._lock:
            self._all.append(worker := self._new().start())
            self._supervised.append(worker)

    def all_ready(self):
        return all(map(_is_ready, list(self._supervised)))

    @contextmanager
    def victim(self, chance, *, survives=False):
        """A worker that is ready, and that no other fault has. Unless it `survives`, nobody restarts it."""

        def take():
            candidates = list(self._supervised)
            for worker in chance.sample(candidates, len(candidates)):
                if _is_ready(worker):
                    with self._lock:
                        if worker in self._supervised and worker.process.poll() is None:
                            self._supervised.remove(worker)
                            return worker
            return None

        worker = eventually(take, PATIENCE_SECONDS)
        yield worker
        if survives:
            with self._lock:
                self._supervised.append(worker)

    @contextmanager
    def paused(self, at_a_good_moment):
        """Holds still the workers that no fault has. It tries a number of moments, and then takes any."""
        with self._lock:
            try:
                for _ in range(_MOMENTS):
                    self._signal(signal.SIGCONT)
                    time.sleep(0.03)
                    self._signal(signal.SIGSTOP)
                    if at_a_good_moment():
                        break
                yield
            finally:
                self._signal(signal.SIGCONT)

    def stop(self):
        """Returns the status of each worker."""
        self._ending.set()
        self._supervisor.join()
        self._signal(signal.SIGTERM)
        return [worker.process.wait(60) for worker in self._supervised]

    def _signal(self, number):
        for worker in self._supervised:
            worker.process.send_signal(number)

    def _supervise(self):
        while not self._ending.wait(0.2):
            with self._lock:
                ended = [worker for worker in self._supervised if worker.process.poll() is not None]
                self._supervised = [worker for worker in self._supervised if worker not in ended]
            for worker in ended:
                output = worker.output()
                said = [line for line in output.splitlines() if line.startswith("Error: ")]
                cause = said[-1] if said and "Traceback" not in output else output[-1500:]
                self.exits[worker.process.returncode, cause] += 1
                # A new one, since its port may have been given to another meanwhile.
                self.add()


def _is_ready(worker):
    return worker.process.poll() is None and worker.get("/readyz")[0] == 200
