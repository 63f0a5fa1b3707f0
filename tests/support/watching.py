"""A real daemon in a thread, and small simulated level networks to feed it."""

import queue
import threading

from misclose.daemon.watcher import watch

# A loop of three 1 km sections that misses by 2 mm: the variance factor is 2² / 3 at 1 mm per root km.
LOOP = "from,to,dh,length_km\nA,B,1.000,1\nB,C,2.000,1\nC,A,-2.998,1\n"
SPUR = "from,to,dh,length_km\nC,D,0.500,1\n"
BLUNDER = "from,to,dh,length_km\nA,C,3.100,1\n"
TIMEOUT = 20


class Daemon:
    def __init__(self, folder, store, **options):
        self.runs, self.errors = queue.Queue(), queue.Queue()
        self._stop = threading.Event()
        options |= {"stop": self._stop, "on_run": self.runs.put, "on_error": self.errors.put}
        self._thread = threading.Thread(target=watch, args=(folder, store), kwargs=options)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._stop.set()
        self._thread.join()

    def next_run(self):
        return self.runs.get(timeout=TIMEOUT)

    def next_error(self):
        return self.errors.get(timeout=TIMEOUT)
