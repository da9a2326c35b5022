"""How much a workload asks of a structure, and so how much a run on it proves."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Hardness:
    yes_share: float | None  # of the answers; None without queries
    change_share: float | None  # of the updates after the first graph, those that split or merge
    largest_component: int  # the most vertices that one ever has

    @classmethod
    def of(cls, yes: int, queries: int, changes: int, updates: int, largest: int) -> "Hardness":
        return cls(
            yes / queries if queries else None, changes / updates if updates else None, largest
        )

    def describe(self, vertices: int) -> str:
        shares = {
            "of the answers are yes": self.yes_share,
            "of the updates split or merge": self.change_share,
        }
        parts = [f"{share:.1%} {text}" for text, share in shares.items() if share is not None]
        largest = f"the largest component has {self.largest_component:,} of {vertices:,} vertices"
        return ", ".join([*parts, largest])
