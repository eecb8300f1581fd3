"""Memory over 200 jobs, through the server's queue and store: python -m benchmarks.memory [JOBS]"""

import sys
import tempfile
import time
from pathlib import Path

import psutil

from mixdesign.studies.jobs import memory


def many_jobs(folder: Path, jobs: int = 200) -> None:
    memory.share_one_heap()  # before the imports, as in the server
    from mixdesign.studies.forms.simulated import simulated_study
    from mixdesign.studies.jobs.queue import JobQueue
    from mixdesign.studies.jobs.tasks import perform
    from mixdesign.studies.storage.store import Store

    store = Store(folder / "jobs.sqlite")
    queue = JobQueue(store, perform)
    draft = simulated_study()
    study = store.add(draft)
    problem = draft.to_problem().replace(max_runs=12)
    options = {"criteria": ["I"], "method": "auto", "seed": 0, "effort": "quick"}
    for number in range(1, jobs + 1):
        # A new region each time, so that the caches fill and turn over.
        rows = [dict(item) | {"upper": item.upper + number / 20_000} for item in problem.ingredients]
        request = {"problem": problem.replace(ingredients=rows).to_dict(), "options": options}
        job = queue.submit(study, "design", request, "", long=False)
        while queue.active(study):
            time.sleep(0.01)
        if job.record.status != "done":
            raise RuntimeError(job.record.error)
        if number in (1, 20) or number % 50 == 0:
            print(f"Memory after {number} jobs: {psutil.Process().memory_info().rss / 2**20:.0f} MB", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        many_jobs(Path(scratch), *map(int, sys.argv[1:]))
