"""Compiling in several processes, tried on a throw-away package with two modules of entries.

The parent is always a script without a main guard.
"""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import filelock
import pytest

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]
PATIENCE = 120

# It notes who compiles what. A child then meets its FATE, and with a fate its parent waits for it.
PACKAGE = """
import os, pathlib, sys, time
from pdptw_exact.jit import machine_code

notes, compile_function = pathlib.Path(os.environ["NOTES"]), machine_code.compile_function
who, fate = "child" if sys.argv[0].endswith("processes.py") else "parent", os.environ.get("FATE")

def spy(function):
    (notes / f"{who} {function.__name__} {os.getpid()}").touch()
    while who == "parent" and fate and not list(notes.glob("child *")):
        time.sleep(0.02)
    if who == "child" and fate == "dies":
        os._exit(1)
    while who == "child" and fate == "hangs":
        time.sleep(1)
    return compile_function(function)

machine_code.compile_function = spy
"""
MODULE = """
from pdptw_exact.jit.decorators import entry

@entry
def {name}(number: int) -> int:
    return {factor} * number
"""
SCRIPT = """
import sys
from pdptw_exact.jit.processes import prepare_all
from toy.first import double
from toy.last import triple

def work():
    prepare_all([double, triple], cores={cores})
    print(double(5), triple(5), flush=True)

{call}
"""
IN_A_DAEMON = """
import multiprocessing
daemon = multiprocessing.get_context("fork").Process(target=work, daemon=True)
daemon.start()
daemon.join()
"""
on_posix = pytest.mark.skipif(os.name != "posix", reason="it needs fork or signals")


class Toy:
    def __init__(self, home):
        self.home, self.notes, self.cache = home, home / "notes", home / "cache"
        self.notes.mkdir()
        (home / "toy").mkdir()
        (home / "toy/__init__.py").write_text(PACKAGE)
        (home / "toy/first.py").write_text(MODULE.format(name="double", factor=2))
        (home / "toy/last.py").write_text(MODULE.format(name="triple", factor=3))

    def start(self, *flags, cores=2, call="work()", fate=""):
        script = self.home / f"script_{len(list(self.home.glob('*.py')))}.py"
        script.write_text(SCRIPT.format(cores=cores, call=call))
        variables = {"NOTES": self.notes, "PDPTW_CACHE_DIR": self.cache, "FATE": fate}
        variables["PYTHONPATH"] = os.pathsep.join([str(ROOT), os.environ.get("PYTHONPATH", "")])
        return subprocess.Popen(
            [sys.executable, "-B", *flags, script],
            env=os.environ | {name: str(value) for name, value in variables.items()},
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )

    def run(self, *flags, **keywords):
        finish(self.start(*flags, **keywords))
        return self.compiled()

    def compiled(self):
        return sorted(note.name.rpartition(" ")[0] for note in self.notes.iterdir())


def finish(process):
    with process:
        try:
            output, errors = process.communicate(timeout=PATIENCE)
        finally:
            process.kill()
    assert (process.returncode, output) == (0, "10 15\n"), errors


@pytest.fixture
def toy(tmp_path):
    return Toy(tmp_path)


@pytest.mark.parametrize("flags", [(), ("-O",)])
def test_child_compiles_from_the_end_of_the_list_and_the_parent_loads_that(toy, flags):
    assert toy.run(*flags, fate="lives") == ["child triple", "parent double"]


@on_posix
def test_daemonic_process_has_children_too(toy):
    assert toy.run(call=IN_A_DAEMON, fate="lives") == ["child triple", "parent double"]


def test_parent_takes_over_from_a_child_that_dies(toy):
    assert toy.run(fate="dies") == ["child triple", "parent double", "parent triple"]


NO_CHILD = "import subprocess; subprocess.Popen = None\n"


@pytest.mark.parametrize(
    ("cores", "prelude"),
    [
        (1, NO_CHILD),
        (2, NO_CHILD + "sys.frozen = True\n"),
        (2, NO_CHILD + "sys.executable = None\n"),
        (2, NO_CHILD + "import os; os.environ['PDPTW_CACHE_DIR'] = __file__ + '/cache'\n"),
        (2, "sys.executable += '.missing'\n"),
    ],
    ids=["one core", "frozen", "embedded", "unwritable cache", "no Python to start"],
)
def test_parent_works_alone_where_a_child_cannot_help(toy, cores, prelude):
    assert toy.run(cores=cores, call=f"{prelude}work()") == ["parent double", "parent triple"]


def test_runs_that_start_at_once_compile_each_entry_once(toy):
    for process in [toy.start(), toy.start()]:
        finish(process)
    assert sorted(note.split()[1] for note in toy.compiled()) == ["double", "triple"]


@on_posix
@pytest.mark.parametrize("name", ["SIGINT", "SIGKILL"])
def test_child_ends_with_its_parent(toy, name):
    deadline = time.monotonic() + PATIENCE
    with toy.start(fate="hangs") as parent:
        try:
            while "child triple" not in toy.compiled():
                assert parent.poll() is None
                assert time.monotonic() < deadline
                time.sleep(0.02)
            (path,) = toy.cache.glob("*triple*.lock")
            with pytest.raises(filelock.Timeout):
                filelock.FileLock(path).acquire(timeout=0)
            parent.send_signal(getattr(signal, name))
            assert parent.wait(PATIENCE) != 0
        finally:
            parent.kill()
    # A child that hangs gives up its lock only by ending.
    with filelock.FileLock(path, timeout=PATIENCE) as lock:
        assert lock.is_locked
