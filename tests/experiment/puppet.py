"""The shipped example backend, made to misbehave after its second stage as its argument says.

    puppet.py ACTION LOG WORKLOAD ANSWERS

It appends its process id, arguments and environment to the file LOG.log, as a line of JSON.
"""

import hashlib
import json
import os
import runpy
import signal
import subprocess
import sys
import time
from pathlib import Path

action, log, workload_path, answers_path = sys.argv[1:]
example = runpy.run_path(str(Path(__file__).parents[2] / "configs" / "external" / "recompute.py"))
honest_report = example["report"]
events = []


def hang_with_a_child(script):
    child = subprocess.Popen([sys.executable, "-c", f"{script}; import time; time.sleep(600)"])
    Path(f"{log}.{os.getpid()}.tmp").write_text(f"{os.getpid()} {child.pid}")
    Path(f"{log}.{os.getpid()}.tmp").replace(f"{log}.hanging")
    time.sleep(600)


def fill_the_disk():
    with Path(answers_path).open("ab") as file:
        while True:
            file.write(bytes(1 << 16))


def misbehave():
    match action:
        case "hang":
            hang_with_a_child("pass")
        case "hang-once" if not Path(f"{log}.hanging").exists():
            hang_with_a_child("pass")
        case "hog":
            hang_with_a_child("block = b'x' * (200 << 20)")
        case "fail":
            sys.exit(f"cannot parse {workload_path} on {os.uname().nodename}")
        case "fail-once" if len(Path(f"{log}.log").read_text().splitlines()) == 1:
            sys.exit("noise\n" * 200_000 + "the last line")
        case "abort":
            os.kill(os.getpid(), signal.SIGKILL)
        case "quit":
            sys.exit(0)
        case "give-up":
            honest_report("out_of_memory")
            sys.exit(1)
        case "babble":
            honest_report("stage", update_s="nan", query_s=1, peak_rss=1)
        case "forget":
            honest_report("stage", update_s=1, peak_rss=1)
        case "restart":
            honest_report("ready", baseline_rss=1)
        case "chatter":
            for stream in (sys.stdout, sys.stderr):
                stream.buffer.write(b"\xff noise" * 100_000 + b"\n")
            honest_report("counters", swaps=2**60 + 1)
        case "lie":
            answers.write(b"\2")
        case "fill":
            fill_the_disk()
        case "compile":
            honest_report("compiling")
        case "compile-once" if len(Path(f"{log}.log").read_text().splitlines()) == 1:
            honest_report("compiling")
        case "spike":
            honest_report("latency", slowest_s=0.5, p999_s=0.25, batch=9)
        case "dawdle":
            time.sleep(0.3)


def report(event, **values):
    honest_report(event, **values)
    events.append(event)
    if events.count("stage") == 2:
        misbehave()


with Path(f"{log}.log").open("a") as file:
    digest = hashlib.sha256(Path(workload_path).read_bytes()).hexdigest()
    launch = {"action": action, "workload": workload_path, "digest": digest}
    print(json.dumps(launch | dict(os.environ)), file=file)
if action == "mute":
    answers_path = os.devnull
example["main"].__globals__["report"] = report
with Path(workload_path).open("rb") as workload, Path(answers_path).open("wb") as answers:
    example["main"](workload, answers)
    if action == "slip":  # the last answer is 0 or 1
        answers.seek(-1, os.SEEK_END)
        answers.write(b"\2")
