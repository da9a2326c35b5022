"""BatchPushDown and PushDownGroup, on the edges of one cluster graph.

An edge that is pushed down goes straight to the lowest common ancestor of its ends. If it is
blocked there it stays. Otherwise it is pending: hidden from searches, and posted to that cluster
for the downward sweep.
"""

from cfbench.connectivity.batch.groups import LEVELS, Board, Groups
from cfbench.connectivity.batch.scout import PARTY, Scout
from cfbench.connectivity.batch.shares import ForestShare
from cfbench.connectivity.blocked.forest import capacity
from cfbench.connectivity.blocked.graphs import FEW, ClusterGraphs, Link, Links, Stack
from cfbench.connectivity.edges.edge_sets import EdgeSets
from cfbench.connectivity.forest.local_trees import NONE, rank
from cfbench.jit.bits import lowest_bit
from cfbench.jit.memory import I32, I64, Array, Record, record

TOP = LEVELS - 1  # the level of the graph on the roots, in which no edge is blocked


@record
class Member(Record):
    """A cluster in the spanning forest. Members refer to each other by index."""

    cluster: I32  # for a member that others have merged into, the result
    leader: I32  # for union-find; later, the member that this one has merged into
    degree: I32  # in the forest; later, the depth
    parent: I32  # the xor of all neighbours, until peeling leaves one
    link: I64  # likewise, of the edges to them
    next: I32  # in its round, then in its star
    star: I32  # the first satellite around this centre


class Pusher(ClusterGraphs):
    forest: ForestShare
    scout: Scout
    pending: Groups
    todo: Links  # the input of batch_push_down; hidden from searches
    spanning: Links
    members: Array[Member]
    member_count: int
    index: Array[int]  # per cluster; shared, and valid only if it points back
    peeled: Stack
    centres: Stack
    first_in_round: Array[int]
    class_sizes: Array[int]
    rounds: int  # steps in the present group that had to follow one another

    def __init__(
        self, forest: ForestShare, edges: EdgeSets, pending: Board, index: Array[int]
    ) -> None:
        super().__init__(forest, edges)
        self.scout = Scout(forest, edges)
        self.pending = Groups(pending)
        self.todo = Links(edges.max_edges() + 2 * edges.n)
        self.spanning = Links(edges.n)
        self.members = Array(Member, edges.n)
        self.index = index
        self.peeled = Stack(edges.n)
        self.centres = Stack(edges.n)
        self.first_in_round = Array(I32, LEVELS)
        self.class_sizes = Array(I64, LEVELS)

    def drop(self, u: int, v: int) -> None:
        self._push(u, v, False)

    def edges_in_round(self, rounds: int) -> int:
        """The doubling search."""
        return 1 << rounds - 1

    def _push(self, u: int, v: int, tree: bool) -> None:
        forest = self.forest
        a, b = forest.branches(u, v)
        level = forest.level[forest.owner[a]]
        self.edges_pushed += 1
        if forest.is_blocked(a, b, level):
            self.place(u, v, level, tree)
        else:
            self.pending.post(forest.owner[a], level, u, v, tree)

    def _keep(self, link: Link, level: int) -> None:
        """Leave an edge at its level. If it is a blocked tree edge, its ends are not suspects."""
        self.place(link.u, link.v, level, link.tree != 0)
        if link.tree and self.forest.is_blocked(link.a, link.b, level):
            self.forest.clear_marks(link.a, link.b)

    def _locate(self, link: Link, level: int) -> None:
        link.a = self.forest.cluster(link.u, level - 1)
        link.b = self.forest.cluster(link.v, level - 1)

    def scout_edge_end(self, v: int, level: int) -> None:
        self.prefetch_cluster(v)
        self.edges.prefetch_home(v)
        self.scout.plan_climb(v, level)

    def prefetch_cluster(self, cluster: int) -> None:
        self.forest.prefetch(cluster)
        self.index.prefetch(cluster)

    def scouted(self, clusters: Stack, index: int, level: int) -> int:
        """The cluster at index, in a loop that searches from each in turn."""
        if index % PARTY == 1 and index + 2 < clusters.count:
            for ahead in range(index, min(index + PARTY, clusters.count)):
                self.scout.plan_search(clusters.items[ahead], level)
            self.scout.run()
        return clusters.items[index]

    def batch_push_down(self, level: int) -> None:
        """Empty todo, so that each cluster that its edges touch has a blocked edge or is alone in
        its cluster graph, provided that the tree edges connect it to the others."""
        if self.todo.count == 0:
            return
        self.rounds += 1
        spare = self._span(level)
        rounds = self._schedule()
        while rounds:
            self._contract_stars(self.first_in_round[lowest_bit(rounds)], level)
            rounds &= rounds - 1
            self.rounds += 1
        for position in range(spare):
            link = self.todo.items[position]
            self._locate(link, level)
            if link.a == link.b:
                self.drop(link.u, link.v)
            else:
                self._keep(link, level)
        self.todo.count = 0

    # The spanning forest

    def _span(self, level: int) -> int:
        """Span the unblocked edges. Moves those left over to the front, and returns how many."""
        links, spare = self.todo.items, 0
        self.member_count = self.spanning.count = 0
        for position in range(self.todo.count):
            if position % PARTY == 0:
                self._locate_party(position, min(position + PARTY, self.todo.count), level)
            link = links[position]
            if link.a != link.b and self.forest.is_blocked(link.a, link.b, level):
                self._keep(link, level)
            elif link.a == link.b or not self._connect(link):
                links[spare].u, links[spare].v, links[spare].tree = link.u, link.v, link.tree
                spare += 1
        return spare

    def _locate_party(self, start: int, stop: int, level: int) -> None:
        links = self.todo.items
        if stop - start > FEW:
            for position in range(start, stop):
                self.scout_edge_end(links[position].u, level)
                self.scout_edge_end(links[position].v, level)
            self.scout.run()
        for position in range(start, stop):
            link = links[position]
            self._locate(link, level)
            self.index.prefetch(link.a)
            self.index.prefetch(link.b)
            self.edges.prefetch_entry(link.u, link.v)
            self.edges.prefetch_entry(link.v, link.u)

    def _connect(self, link: Link) -> bool:
        a, b = self._member(link.a), self._member(link.b)
        root_a, root_b = self._find(a), self._find(b)
        if root_a == root_b:
            return False
        self.members[max(root_a, root_b)].leader = min(root_a, root_b)
        for end, other in ((a, b), (b, a)):
            member = self.members[end]
            member.degree += 1
            member.parent ^= other
            member.link ^= self.spanning.count
        self.spanning.add(link.u, link.v, link.a, link.b).tree = True
        return True

    def _member(self, cluster: int) -> int:
        index = self.index[cluster]
        if index >= self.member_count or self.members[index].cluster != cluster:
            index = self.index[cluster] = self.member_count
            self.member_count += 1
            member = self.members[index]
            member.cluster, member.leader, member.star = cluster, index, NONE
            member.degree = member.parent = member.link = 0
            self.forest.prefetch(self.forest.smallest(cluster))  # for the merge
        return index

    def _find(self, index: int) -> int:
        members = self.members
        while members[index].leader != index:
            members[index].leader = members[members[index].leader].leader
            index = members[index].leader
        return index

    def _schedule(self) -> int:
        """Root the trees by peeling leaves, and list each member in the round that merges it.

        Round r takes the depths that are odd multiples of 2^r. A member that is a centre in that
        round is then no satellite in it, so the stars are disjoint. Returns a bit per round.
        """
        members, rounds = self.members, 0
        for start in range(self.member_count - 1, -1, -1):
            members[start].leader = index = start
            while index >= start and members[index].degree == 1:
                leaf, parent = members[index], members[members[index].parent]
                leaf.degree = 0
                parent.degree -= 1
                parent.parent ^= index
                parent.link ^= leaf.link
                self.peeled.add(index)
                index = leaf.parent
        while self.peeled.count:
            index = self.peeled.pop()
            member = members[index]
            member.degree = members[member.parent].degree + 1
            turn = lowest_bit(member.degree)
            member.next = self.first_in_round[turn] if rounds >> turn & 1 else NONE
            self.first_in_round[turn] = index
            rounds |= 1 << turn
        return rounds

    # Stars

    def _contract_stars(self, index: int, level: int) -> None:
        members = self.members
        while index != NONE:
            member, centre = members[index], self._find(members[index].parent)
            if members[centre].star == NONE:
                self.centres.add(centre)
            index, member.next, members[centre].star = member.next, members[centre].star, index
        while self.centres.count:
            centre = self.centres.pop()
            size = self._select_prefix(members[centre], level)
            if members[centre].star != NONE:
                self.push_down_group(centre, size)

    def _select_prefix(self, centre: Member, level: int) -> int:
        """Keep in the star as many of the smallest satellites as fit. The others are blocked.

        Returns the size of what is kept, with the centre. Sizes are ordered by rank only.
        """
        members, forest = self.members, self.forest
        size, index = forest.size(centre.cluster), centre.star
        while index != NONE:
            size += forest.size(members[index].cluster)
            index = members[index].next
        if size <= capacity(level):
            return size
        last_rank, size = self._whole_ranks(centre, level)
        index, centre.star = centre.star, NONE
        while index != NONE:
            member, following = members[index], members[index].next
            own = forest.size(member.cluster)
            if rank(own) < last_rank or (rank(own) == last_rank and size + own <= capacity(level)):
                size += own if rank(own) == last_rank else 0
                member.next, centre.star = centre.star, index
            else:
                link = self.spanning.items[member.link]
                self.place(link.u, link.v, level, True)
                forest.clear_marks(member.cluster, centre.cluster)
            index = following
        return size

    def _whole_ranks(self, centre: Member, level: int) -> tuple[int, int]:
        """The first rank whose satellites do not all fit, and the size reached before it."""
        for place in range(level):
            self.class_sizes[place] = 0
        index = centre.star
        while index != NONE:
            size = self.forest.size(self.members[index].cluster)
            self.class_sizes[rank(size)] += size
            index = self.members[index].next
        place, size = 0, self.forest.size(centre.cluster)
        while size + self.class_sizes[place] <= capacity(level):
            size += self.class_sizes[place]
            place += 1
        return place, size

    def push_down_group(self, centre: int, size: int) -> None:
        """Merge a star, of this total size, into one cluster, and push its edges down.

        The result is a suspect, by the mark in its node, only if all of its parts were.
        """
        members, forest = self.members, self.forest
        hub = members[centre]
        largest, index = centre, hub.star
        while index != NONE:
            if forest.size(members[index].cluster) > forest.size(members[largest].cluster):
                largest = index
            index = members[index].next
        base = members[largest].cluster
        members[largest].cluster = hub.cluster  # so that the star lists all parts but the largest
        suspect = forest.mark_of(base)
        forest.set_mark(base, 0)
        merged = hub.cluster = forest.grow(base, size)
        index = hub.star
        while index != NONE:
            part = members[index].cluster
            suspect &= forest.mark_of(part)
            forest.set_mark(part, 0)
            forest.detach(part)
            forest.attach(merged, part)
            index = members[index].next
        forest.set_mark(merged, suspect)
        forest.spread_bits(merged)
        index, hub.star = hub.star, NONE
        while index != NONE:
            link = self.spanning.items[members[index].link]
            self._push(link.u, link.v, True)
            members[index].leader, index = centre, members[index].next
