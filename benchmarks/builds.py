"""How quickly two large products are built, beside the release, which is taken from git.

Each build runs in a Python process of its own, so that its peak memory is its own too.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
import zipfile
from pathlib import Path

RELEASE = "834c9c3"
ROOT = Path(__file__).resolve().parents[1]
CASES = {
    "parallel": "Build a dense 260x784, parallel",
    "serial": "Build a tridiagonal 10,000x10,000, serial",
}


def build(design):
    """Build one case with the `lava_binops` on the path, and print what it took."""
    import resource

    import numpy as np
    from scipy import sparse

    from lava_binops import MatVec

    if design == "parallel":
        weights = np.random.default_rng(0).integers(-128, 128, (260, 784))
    else:
        weights = sparse.diags([1, -2, 1], [-1, 0, 1], (10_000, 10_000), "csr", dtype=int)
    start = time.process_time()
    cost = MatVec(weights, design=design).cost
    seconds = time.process_time() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(json.dumps([seconds, peak / (2**30 if sys.platform == "darwin" else 2**20), cost]))


def measure(tree, design):
    """CPU seconds, peak GiB and the circuit's size, with the package in the folder `tree`."""
    done = subprocess.run(
        [sys.executable, __file__, design],
        env=os.environ | {"PYTHONPATH": str(tree)},
        stdout=subprocess.PIPE,
        check=True,
    )
    return json.loads(done.stdout)


def unpack_release(folder):
    """Put the released package in `folder`. Return False if git does not have it."""
    archive = Path(folder, "release.zip")
    command = ["git", "-C", ROOT, "archive", "-o", archive, RELEASE, "lava_binops"]
    try:
        subprocess.run(command, capture_output=True, check=True)
    except (OSError, subprocess.CalledProcessError):
        return False
    with zipfile.ZipFile(archive) as files:
        files.extractall(folder)
    return True


def main():
    with tempfile.TemporaryDirectory() as release:
        if not unpack_release(release):
            print(f"The builds were not measured: they need a git clone with the commit {RELEASE}.")
            return
        print("| Work | The release | Now | Speed | Memory |\n|---|---|---|---|---|")
        for design, title in CASES.items():
            old_seconds, old_peak, old_cost = measure(release, design)
            seconds, peak, cost = measure(ROOT, design)
            if cost != old_cost:
                sys.exit(f"{title}: the size is {cost}, but the release's is {old_cost}.")
            print(
                f"| {title} | {old_seconds:.1f} s, {old_peak:.2f} GiB "
                f"| {seconds:.2f} s, {peak:.2f} GiB "
                f"| {old_seconds / seconds:.1f}x | {peak / old_peak:.0%} |"
            )


if __name__ == "__main__":
    if len(sys.argv) > 1:
        build(sys.argv[1])
    else:
        main()
