"""Runs the named benchmarks, or all of them, each in a process of its own."""

import pkgutil
import subprocess
import sys

import benchmarks

known = [
    found.name
    for found in pkgutil.iter_modules(benchmarks.__path__)
    if not found.ispkg and not found.name.startswith("_")
]
if unknown := set(sys.argv[1:]) - set(known):
    sys.exit(f"No benchmark called {min(unknown)}. There are: {', '.join(known)}")
for name in sys.argv[1:] or known:
    print(f"\n== {name}", flush=True)
    subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], check=True)
