import os

# The tests' graphs are small enough to run as Python, but it is the compiled code that they guard.
os.environ.setdefault("CFBENCH_JIT", "always")
