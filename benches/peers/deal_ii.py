"""Builds the driver in dealii/ against Debian's deal.II, at the full vector width, and runs it."""

import hashlib
import json
import re
import sys
from pathlib import Path

from system import HERE, TARGET, Failure, installed_version, output_of
from timing import Timing

PACKAGES = ["libdeal.ii-dev", "libopenmpi-dev", "g++"]
SOURCES = HERE / "dealii"
CONFIG = Path("deal.II/base/config.h")
CMAKE_CONFIG = Path("/usr/share/cmake/deal.II/deal.IIConfig.cmake")
VECTOR_BITS = {"avx512": 512, "avx2": 256}
FLAGS = ["-std=c++17", "-O3", "-march=native", "-funroll-loops", "-fopenmp-simd", "-DNDEBUG", "-DBOOST_NO_AUTO_PTR"]
WIDTH_FLAGS = {"avx512": ["-mprefer-vector-width=512"], "avx2": ["-mno-avx512f", "-mprefer-vector-width=256"]}
# The headers also call into the libraries that deal.II itself links.
LIBRARIES = ["-Wl,--copy-dt-needed-entries", "-ldeal.ii"]


def write_config(folder: Path, bits: int) -> None:
    """Debian's config.h turns off the intrinsics and the SIMD pragmas. This copy turns them on."""
    text = (Path("/usr/include") / CONFIG).read_text()
    for name, value in [("VECTORIZATION_WIDTH_IN_BITS", bits), ("OPENMP_SIMD_PRAGMA", '_Pragma("omp simd")')]:
        text = re.sub(rf"(?m)^(#define DEAL_II_{name})\b.*", rf"\1 {value}", text)
    (folder / CONFIG).parent.mkdir(parents=True, exist_ok=True)
    (folder / CONFIG).write_text(text)


def include_flags() -> list[str]:
    listed = re.findall(r'SET\(DEAL_II_INCLUDE_DIRS "(.*)"\)', CMAKE_CONFIG.read_text())
    return [f"-I{folder}" for folders in listed for folder in folders.split(";") if folder.startswith("/")]


def make(product: Path, command: list[str], inputs: list[str]) -> str:
    """Runs the compiler unless the product was made from the same inputs, and returns their digest."""
    digest = hashlib.sha256("\0".join(inputs).encode()).hexdigest()
    stamp = product.with_suffix(".sha256")
    if not (product.exists() and stamp.exists() and stamp.read_text() == digest):
        print(f"building {product}", file=sys.stderr)
        stamp.unlink(missing_ok=True)
        output_of(["nice", "-n", "10", *command, "-o", product], SOURCES)
        stamp.write_text(digest)
    return digest


def build(instruction_set: str) -> Path:
    version = installed_version("libdeal.ii-dev") or "missing"
    if not version.startswith("9.4."):
        raise Failure(f"the driver needs deal.II 9.4, as in Debian 12, and the installed one is {version}")
    folder, bits = TARGET / "peers" / instruction_set, VECTOR_BITS[instruction_set]
    write_config(folder, bits)
    compiler = ["g++", *FLAGS, *WIDTH_FLAGS[instruction_set], f"-DEXPECTED_LANES={bits // 64}"]
    toolchain = [*compiler, output_of(["g++", "--version"]), output_of([*compiler, "-Q", "--help=target"])]
    objects, digests = [], []
    for source in sorted(SOURCES.glob("*.cc")):
        command = [*compiler, f"-I{folder}", *include_flags(), source.name]
        # The preprocessed text covers every header, and holds no path of the checkout.
        text = output_of([*command, "-E", "-P"], SOURCES)
        objects.append(folder / f"{source.stem}.o")
        digests.append(make(objects[-1], [*command, "-c"], [*toolchain, text]))
    make(folder / "driver", ["g++", *map(str, objects), *LIBRARIES], [*digests, *LIBRARIES])
    return folder / "driver"


def measure(driver: Path, name: str) -> Timing:
    return Timing.from_json(json.loads(output_of([driver, name])))
