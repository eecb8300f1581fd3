"""Install mixdesign into .venv if that is needed, and then run the app or the tests. It needs only Python.

python start.py [OPTIONS OF THE APP]
python start.py test [OPTIONS OF PYTEST]
python start.py install [dev]
"""

import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")
COMPILE = "from mixdesign.search.compiling import compile_kernels; compile_kernels()"


def python(*arguments: str) -> int:
    try:
        return subprocess.run([str(PYTHON), *arguments], cwd=ROOT, check=False).returncode
    except KeyboardInterrupt:
        return 130


def install(for_tests: bool) -> None:
    stamps = [ENVIRONMENT / "installed"]
    if for_tests:
        stamps.append(ENVIRONMENT / "installed-dev")
    changed = max((ROOT / name).stat().st_mtime for name in ("pyproject.toml", "requirements.txt"))
    if all(stamp.exists() and stamp.stat().st_mtime >= changed for stamp in stamps):
        return
    print("Installing into .venv, which takes a minute or two the first time.", flush=True)
    if not stamps[0].exists():
        venv.create(ENVIRONMENT, with_pip=True, symlinks=sys.platform != "win32")
    # An older wheel is better than a newer release that would have to be compiled.
    target = ".[dev]" if for_tests else "."
    exit_code = python("-m", "pip", "install", "--quiet", "--prefer-binary", "--editable", target)
    if exit_code != 0:
        sys.exit("The installation failed. See pip's message above.")
    print("Compiling the search for this computer, so that your first design comes at once. About 20 s.", flush=True)
    python("-c", COMPILE)  # if it fails, the app compiles when it starts
    for stamp in stamps:
        stamp.touch()


def main(task: str = "", *options: str) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036 (this is run with whichever Python there is)
        sys.exit("mixdesign needs Python 3.11 or later.")
    installs_dev = task == "install" and options == ("dev",)
    install(for_tests=task == "test" or installs_dev)
    if task == "install":
        return 0
    if task == "test":
        # Once, or each of the test processes would do it.
        python("-m", "compileall", "-q", "mixdesign", "benchmarks")
        python("-c", COMPILE)
        return python("-m", "pytest", "--numprocesses", "2", "--dist", "loadfile", "--no-loadscope-reorder", *options)
    if task:  # it is the app's first option
        options = (task, *options)
    return python("-m", "mixdesign", "app", *options)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
