"""What the benchmarks share: running `edo` as a user does, and saying on what machine."""

import os
import platform
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Cost:
    seconds: float
    mib: float  # the peak resident memory of the largest process
    cpu: float = 0  # seconds

    def __add__(self, other: "Cost") -> "Cost":
        return Cost(self.seconds + other.seconds, max(self.mib, other.mib), self.cpu + other.cpu)


def edo(home: Path, *arguments: object) -> Cost:
    line = [sys.executable, "-m", "gateway", "--home", str(home), *map(str, arguments)]
    environment = {
        name: value for name, value in os.environ.items() if not name.startswith(("EDO_", "PYTHONDONTWRITE"))
    }
    with (home.parent / "output.log").open("w") as log:
        started = time.perf_counter()
        process = subprocess.Popen(line, stdout=log, stderr=log, env=environment)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - started
    if status:
        raise SystemExit(f"{' '.join(line)} failed:\n{(home.parent / 'output.log').read_text()[-2000:]}")
    return Cost(seconds, usage.ru_maxrss / 1024, usage.ru_utime + usage.ru_stime)


def machine() -> str:
    info = Path("/proc/cpuinfo")
    models = (
        [line.partition(":")[2].strip() for line in info.read_text().splitlines() if "model name" in line]
        if info.exists()
        else []
    )
    return (
        f"{os.cpu_count()} cores of {models[0] if models else platform.machine()}, Python {platform.python_version()}"
    )
