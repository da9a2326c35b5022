"""Which machine a run is made on, as its record will say."""

from pathlib import Path

from cfbench.errors import CfbenchError
from cfbench.experiment.records import Machine, read_records
from cfbench.host import machine

NAME_VARIABLE = "CFBENCH_MACHINE"
_ADOPTED = "id:"  # a name that starts so is the id of earlier records, whose host name is lost


def this_machine(name: str = "") -> Machine:
    adopted = name.startswith(_ADOPTED)
    return Machine(
        name.removeprefix(_ADOPTED) if adopted else machine.machine_id(name),
        machine.cpu_model(),
        machine.core_count(),
        machine.total_memory(),
        machine.system_name(),
        machine.huge_page_mode(),
        "" if adopted else name,
        machine.usable_cores(),
    )


def same_hardware(one: Machine, other: Machine) -> bool:
    """Released records of ARM and macOS give only the architecture as the processor."""
    first, second = ((m.cores, round(m.memory_bytes / 2**30)) for m in (one, other))
    has_same_cpu = one.cpu in (other.cpu, _architecture(other)) or other.cpu == _architecture(one)
    return first == second and has_same_cpu


def _architecture(recorded: Machine) -> str:
    return recorded.system.rpartition(" ")[2]


def name_to_resume(earlier: Machine) -> str:
    return earlier.given_name or _ADOPTED + earlier.id


def check_adoption(name: str, results_dir: Path) -> None:
    """Refuse to pass for a machine that made none of the records, or has other hardware."""
    if not name.startswith(_ADOPTED):
        return
    here = this_machine(name)
    theirs = next((r.machine for r in read_records(results_dir) if r.machine.id == here.id), None)
    if theirs is None:
        raise CfbenchError(f"No record in {results_dir} comes from the machine {name}.")
    if not same_hardware(here, theirs):
        raise CfbenchError(
            f"The machine {name} has other hardware than this one ({theirs.cpu}, "
            f"{theirs.cores} cores), so their times cannot be compared; give another name."
        )
