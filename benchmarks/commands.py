"""Times whole commands on the five papers, as multiples of `python -c "import sympy"` in the same run."""

import subprocess
import sys
import time

from symbolic_epi.formats import built_in_names

COMMANDS = (["analyze", "--json"], ["analyze"], ["check"])
REPEATS = 2


def seconds(*arguments: str) -> float:
    times = []
    for _ in range(REPEATS):
        start = time.perf_counter()
        done = subprocess.run([sys.executable, *arguments], capture_output=True)
        times.append(time.perf_counter() - start)
        if done.returncode > 1 or b"Traceback" in done.stderr:
            sys.exit(done.stderr.decode())
    return min(times)


if __name__ == "__main__":
    unit = seconds("-c", "import sympy")
    print(f"Importing SymPy took {unit:.2f} s.\n")
    print("| model |", " | ".join(f"`{' '.join(command)}`" for command in COMMANDS), "|")
    print("|---" * (len(COMMANDS) + 1) + "|")
    for name in built_in_names():
        ratios = (seconds("-m", "symbolic_epi", *command, name) / unit for command in COMMANDS)
        print(f"| {name} |", " | ".join(f"{ratio:.1f}" for ratio in ratios), "|", flush=True)
