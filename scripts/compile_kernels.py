"""Compiles the kernels on two cores, so that the tests do not wait for them one by one."""

import subprocess
import sys

from qaudal.engine.precompile import SHARES

if __name__ == "__main__":
    command = [sys.executable, "-m", "qaudal.engine.precompile"]
    processes = [
        subprocess.Popen([*command, str(share)], stdout=subprocess.DEVNULL)
        for share in range(len(SHARES))
    ]
    sys.exit(max(abs(process.wait()) for process in processes))
