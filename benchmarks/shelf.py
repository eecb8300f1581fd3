"""How long the Shelf page takes to open in a real browser, when it is empty and when it is large."""

import statistics
import tempfile
import time
from pathlib import Path

from benchmarks.harness import Server, chromium
from mixdesign.search.compiling import compile_kernels
from mixdesign.studies.shelf.records import Material, ShelfEntry, ShelfEntryKind
from mixdesign.studies.storage.store import Store

MATERIALS, ENTRIES_EACH, VISITS = 2000, 50, 9
KINDS: tuple[ShelfEntryKind, ...] = ("delivery", "use", "use", "count")


def fill(store: Store) -> None:
    with store.shelf(write=True) as shelf:
        for at in range(MATERIALS):
            shelf.save(Material(str(at), f"Material {at}", "kg", f"Supplier {at % 40}", 1 + at % 30, 5))
            entries = [ShelfEntry(str(at), KINDS[n % 4], 1 + n % 3, f"L{n // 20}") for n in range(ENTRIES_EACH)]
            shelf.enter(entries, str(at), "")


def main() -> None:
    compile_kernels()
    with tempfile.TemporaryDirectory() as folder, Server(Path(folder)) as server, chromium() as browser:
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        page.goto(f"{server.url}/studies")
        page.wait_for_timeout(8000)  # the server loads its kernels
        for title in ("Empty", f"{MATERIALS:,} materials, {MATERIALS * ENTRIES_EACH:,} entries"):
            seconds = []
            for _ in range(VISITS):
                page.get_by_role("link", name="Studies").first.click()
                page.get_by_text("Search the studies").wait_for()
                page.wait_for_timeout(500)
                began = time.perf_counter()
                page.get_by_role("link", name="Shelf").first.click()
                page.get_by_text("Import an inventory table").wait_for()
                page.wait_for_selector("[data-test-script-state=notRunning]")
                seconds.append(time.perf_counter() - began)
            print(f"{title}: {statistics.median(seconds):.2f} s")
            if title == "Empty":
                fill(Store(server.database))


if __name__ == "__main__":
    main()
