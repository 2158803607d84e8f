"""The optimised build that every benchmark runs."""

from pathlib import Path

from .processes import CORES, output_of

ROOT = Path(__file__).resolve().parents[2]
BUILD = ROOT / "build-bench"


def build(*targets: str) -> None:
    if not (BUILD / "bench/cmake_install.cmake").exists():
        print(f"Building in {BUILD}", flush=True)
        output_of(["cmake", "-S", ROOT, "-B", BUILD, "-DCMAKE_BUILD_TYPE=Release",
                   "-DCMAKE_C_FLAGS=-g", "-DLISFIND_BENCH=ON"])
    output_of(["cmake", "--build", BUILD, "--parallel", len(CORES), "--target", *targets],
              timeout=1800)
