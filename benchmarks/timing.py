"""Timing rivals side by side, and reporting against a target."""

import gc
import threading
import time
from contextlib import contextmanager


def race(rivals, rounds=5):
    """The least time on the clock of each, taken in turns so that a busy moment is no one's alone; and its result."""
    times, results = {name: [] for name in rivals}, {}
    for _ in range(rounds):
        for name, work in rivals.items():
            results.pop(name, None)
            gc.collect()
            start = time.perf_counter()
            results[name] = work()
            times[name].append(time.perf_counter() - start)
    return {name: min(each) for name, each in times.items()}, results


def line(what, found, target="", met=True):
    """Print one figure. Gives whether it met its target."""
    verdict = f"  [{target}: {'met' if met else 'MISSED'}]" if target else ""
    print(f"  {what:<52} {found}{verdict}", flush=True)
    return met


def ms(seconds):
    return f"{seconds * 1_000:,.1f} ms" if seconds < 0.1 else f"{seconds * 1_000:,.0f} ms"


@contextmanager
def peak_memory():
    """Gives a list that fills with this process's resident bytes, looked at every 5 ms."""
    import psutil

    process, seen, over = psutil.Process(), [], threading.Event()

    def watch():
        while not over.wait(0.005):
            seen.append(process.memory_info().rss)

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        yield seen
    finally:
        over.set()
        watcher.join()
