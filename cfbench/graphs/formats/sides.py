"""What every reader says of a bipartite list, whose two sides may use the same ids."""

KEPT_APART = "bipartite, the sides kept apart"  # ends the remark of such a reading


def shared_id(id: object) -> str:
    """Why a list is refused in which user 1 and film 1 would become one vertex."""
    return (
        f"the columns seem to hold two kinds of vertex, and both have the id {id}; give "
        "--ids bipartite to keep them apart, or --ids distinct if equal ids are one vertex"
    )
