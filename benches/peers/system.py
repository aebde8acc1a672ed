"""Other programs, Debian's packages and the processor."""

import os
import shlex
import subprocess
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

HERE = Path(__file__).resolve().parent
CHECKOUT = HERE.parents[1]
TARGET = Path(os.environ.get("CARGO_TARGET_DIR") or CHECKOUT / "target").resolve()
# The processor flags that each instruction set needs, the fastest set first.
INSTRUCTION_SETS = {"avx512": {"avx512f", "avx512dq", "avx512vl"}, "avx2": {"avx2", "fma"}}


class Failure(Exception):
    """A problem that is reported in words, without a traceback."""


def output_of(command: Sequence[str | Path], folder: Path | None = None, variables: Mapping[str, str] = {}) -> str:
    words = [str(word) for word in command]
    # OpenFOAM warns on its standard output when PWD is not the working folder.
    environment = {**os.environ, "PWD": str(folder or Path.cwd()), **variables}
    try:
        done = subprocess.run(words, cwd=folder, env=environment, capture_output=True, text=True, errors="replace")
    except OSError as error:
        raise Failure(f"cannot run {words[0]}: {error.strerror}") from error
    if done.returncode != 0:
        last_lines = "\n".join((done.stderr or done.stdout).splitlines()[-40:])
        raise Failure(f"`{shlex.join(words)}` ended with status {done.returncode}:\n{last_lines}")
    return done.stdout


def installed_version(package: str) -> str | None:
    try:
        answer = output_of(["dpkg-query", "--show", "--showformat=${db:Status-Status} ${Version}", package])
    except Failure:
        return None
    status, _, version = answer.partition(" ")
    return version if status == "installed" else None


def require_packages(packages: Iterable[str]) -> None:
    if missing := " ".join(package for package in packages if installed_version(package) is None):
        raise Failure(f"Debian packages are missing. Run:\n  sudo apt-get install --no-install-recommends {missing}")


def processor(field: str) -> str:
    entries = (line.partition(":") for line in Path("/proc/cpuinfo").read_text().splitlines())
    return next((value.strip() for key, _, value in entries if key.strip() == field), "")


def choose_instruction_set(wanted: str | None) -> str:
    flags = set(processor("flags").split())
    for name, needed in INSTRUCTION_SETS.items():
        if needed <= flags and wanted in (None, name):
            return name
    raise Failure(f"this processor does not have {wanted or 'avx2'}, which the comparison needs")


def pin_to_one_core() -> int:
    """Every program started from now on inherits the core."""
    core = max(os.sched_getaffinity(0))
    os.sched_setaffinity(0, {core})
    return core
