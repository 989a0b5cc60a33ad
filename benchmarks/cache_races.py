"""Two processes compile into one empty cache, and some are killed. Is the cache still right?"""

import argparse
import os
import random
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

# The two processes meet the kernels in opposite orders.
PROGRAM = """
import sys, gldbench as gb
d = gb.FMKL(0, 1, 0.1, 0.5)
calls = {"cdf": lambda: d.cdf([-1, 1]), "median": d.median, "ppf": lambda: d.ppf([0.1, 0.7])}
print(sorted((name, repr(calls[name]())) for name in sorted(calls, reverse=len(sys.argv) > 1)))
"""


def start(cache: str, *arguments: str) -> subprocess.Popen[bytes]:
    environment = os.environ | {"NUMBA_CACHE_DIR": cache}
    command = [sys.executable, "-c", PROGRAM, *arguments]
    return subprocess.Popen(command, env=environment, stdout=subprocess.PIPE)


def entries(cache: str) -> int:
    return sum(1 for path in Path(cache).rglob("*") if path.is_file())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=20)
    rounds, chance = parser.parse_args().rounds, random.Random(0)
    with TemporaryDirectory() as cache:
        expected, full = start(cache).communicate()[0], entries(cache)
    killed = usable = 0
    for _ in range(rounds):
        with TemporaryDirectory() as cache:
            pair, moment = [start(cache), start(cache, "reversed")], chance.randint(1, full)
            while entries(cache) < moment and pair[0].poll() is None:
                time.sleep(0.005)
            for process in chance.sample(pair, chance.randint(0, 2)):
                killed += process.poll() is None
                process.kill()
            outputs = [(process.communicate()[0], process.returncode) for process in pair]
            survivors = [output for output, status in outputs if status != -9]
            usable += {*survivors, start(cache).communicate()[0]} == {expected}
    print(f"{usable} of {rounds} caches gave the right values. {killed} processes were killed.")
    sys.exit(usable < rounds or not expected)


if __name__ == "__main__":
    main()
