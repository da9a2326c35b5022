"""The measured process of a user's Python class.

python -m cfbench.experiment.class_worker FILE:CLASS WORKLOAD ANSWERS    measure a workload
python -m cfbench.experiment.class_worker FILE:CLASS WORKLOAD            time its operations
python -m cfbench.experiment.class_worker FILE:CLASS                     describe the class
"""

import json
import sys
from collections.abc import Iterable
from pathlib import Path

from cfbench.experiment.class_loader import load_class
from cfbench.experiment.driver import measure, report, reporting
from cfbench.experiment.latency import measure_latency
from cfbench.experiment.sources import module_files, on_loading, users_files
from cfbench.workloads.workload import BUFFER_PAIRS, open_workload


def _report_files(names: Iterable[object]) -> None:
    for path in sorted(users_files(names)):
        report("loaded", json.dumps(str(path)))


def main(target: str, *files: str) -> None:
    with reporting():
        if not files:
            on_loading(lambda name: _report_files([name]))
        create = load_class(target, describes=not files)
        sample = create(3)
        sample.try_out()
        batches = sample.takes_batches
        del sample
        workload = open_workload(Path(files[0])) if files else None
        if workload and files[1:]:
            measure(create, workload, Path(files[1]), BUFFER_PAIRS)
        elif workload and workload.mixed:
            measure_latency(create, workload, BUFFER_PAIRS, batches)
        _report_files(module_files())


if __name__ == "__main__":
    main(*sys.argv[1:])
