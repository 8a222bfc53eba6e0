"""Print the seconds and the peak KiB of one simulation, in a process of its own."""

import sys
import time
from pathlib import Path

import crlib

if __name__ == "__main__":
    scenario = crlib.Scenario.calibrated(i_threshold=1)
    crlib.simulate(scenario, n_states=2)
    started = time.perf_counter()
    crlib.simulate(scenario, n_states=int(sys.argv[1]))
    # A child's ru_maxrss starts from its parent's, so Linux's own high-water mark is read instead.
    peak = Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]
    print(time.perf_counter() - started, peak)
