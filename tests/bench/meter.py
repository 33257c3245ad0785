"""Run a command and print its status, wall time, CPU time and peak memory as JSON.

This is a small process of its own because a child starts with its parent's peak memory as its own.
"""

import json
import os
import subprocess
import sys
import threading
import time
from pathlib import Path


def _resident_bytes(pid):
    """Of a process and all below it, with shared pages counted once; 0 where there is no /proc."""
    try:
        tasks = Path(f"/proc/{pid}/task").iterdir()
        children = [child for task in tasks for child in (task / "children").read_text().split()]
        if not children and pid == main.pid:
            return 0  # The kernel's own peak is exact for a lone process.
        own = int(Path(f"/proc/{pid}/smaps_rollup").read_text().split("Pss:")[1].split()[0]) * 1024
    except (OSError, IndexError):
        return 0
    return own + sum(map(_resident_bytes, children))


def _watch():
    while True:
        samples.append(_resident_bytes(main.pid))
        time.sleep(0.2)


if __name__ == "__main__":
    samples = [0]
    started = time.perf_counter()
    main = subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL)
    threading.Thread(target=_watch, daemon=True).start()
    _, status, usage = os.wait4(main.pid, 0)
    wall = time.perf_counter() - started
    main.returncode = os.waitstatus_to_exitcode(status)
    peak = max(*samples, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024))
    print(json.dumps({"status": main.returncode, "wall": wall, "cpu": usage.ru_utime + usage.ru_stime, "peak": peak}))
