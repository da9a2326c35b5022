"""Random graphs, and plain writers of the ways in which people lay them out as text.

A writer takes the edges, as pairs of ids in the order to write them, and a random generator.
"""

import itertools


def random_edges(rng, sizes=(12, 30, 80, 400)):
    """Distinct pairs on the ids 0 to n - 1, all of which occur, in one of several orders."""
    n = rng.choice(sizes)
    skew = rng.choice([1, 1, 2])
    edges = {(rng.randrange(v), v) for v in range(1, n)}
    m = n * rng.choice([1.5, 2, 4])
    while len(edges) < m:
        u, v = sorted(int(n * rng.random() ** skew) for _ in range(2))
        edges |= {(u, v)} if u != v else set()
    order = rng.sample(range(n), n) if rng.random() < 0.7 else range(n)
    edges = [(order[u], order[v])[:: rng.choice([1, -1])] for u, v in sorted(edges)]
    return rng.choice([sorted(edges), rng.sample(edges, len(edges))])


def renamed(edges, name):
    return [(name(u), name(v)) for u, v in edges]


def word(id):
    return "".join(chr(ord("k") + int(digit)) + "a" for digit in str(id))


def rows(pattern, header=""):
    def write(edges, rng):
        times = itertools.accumulate(rng.choice([0, 20, 20, 600]) for _ in edges)
        lines = (
            pattern.format(
                u=u,
                v=v,
                i=i,
                j=i + 1,
                t=t,
                unix=1_600_000_000 + t,
                date=f"2024-03-{1 + i * 28 // len(edges):02}",
                w=rng.randint(1, 5),
                heavy=rng.randint(1, 100),
                x=round(rng.random(), 3),
                sign=rng.choice([1, 1, -1]),
                bit=rng.randrange(2),
                relation=rng.choice(["knows", "likes"]),
            )
            for i, ((u, v), t) in enumerate(zip(edges, times, strict=True))
        )
        return header + "".join(f"{line}\n" for line in lines)

    return write


def _vertices(edges):
    return sorted({end for edge in edges for end in edge})


def lists(pattern, gap, both_ends):
    def write(edges, rng):
        near = {u: [] for u in _vertices(edges)}
        for u, v in edges + [edge[::-1] for edge in edges] * both_ends:
            near[u].append(str(v))
        return "".join(pattern.format(u, gap.join(vs)) + "\n" for u, vs in near.items())

    return write


def matrix(gap, top=None, side=False, weighted=False):
    """top is what stands before the labels of the columns, if there are any."""

    def write(edges, rng):
        ids = _vertices(edges)
        cells = {frozenset(edge): rng.randint(1, 90) / 10 if weighted else 1 for edge in edges}
        lines = [[u] * side + [cells.get(frozenset((u, v)), 0) for v in ids] for u in ids]
        lines = [[*top, *ids], *lines] if top is not None else lines
        return "".join(gap.join(map(str, line)) + "\n" for line in lines)

    return write


def counted(pattern):
    def write(edges, rng):
        header = pattern.format(n=len(_vertices(edges)), m=len(edges))
        return rows("{u} {v}", header)(edges, rng)

    return write


def edge_rows(gap):
    return lambda edges, rng: "".join(
        gap.join(map(str, ends)) + "\n" for ends in zip(*edges, strict=True)
    )


def joined(edges, rng):
    write = rows("{u},{v},{w}", "source,target,weight\n")
    return write(edges[:7], rng) + write(edges[7:], rng)


# The ids come first, so these must be read with no flag.
PLAIN = {
    "pairs": rows("{u} {v}"),
    "weight": rows("{u} {v} {w}"),
    "heavy": rows("{u}\t{v}\t{heavy}"),
    "fraction": rows("{u},{v},{x}"),
    "sign": rows("{u} {v} {sign} {unix}"),
    "bit": rows("{u},{v},{bit}"),
    "time": rows("{u} {v} {t}"),
    "interval": rows("{u} {v} {unix} {unix}"),
    "row-number-last": rows("{u} {v} {i}"),
    "relation-last": rows("{u}\t{v}\t{relation}"),
    "two-weights": rows("{u},{v},{heavy},{heavy},{date}"),
    "headed": rows("{u},{v},{date},{date}", "node_1,node_2,from,to\n"),
    "headed-interval": rows("{u},{v},{t},{unix}", "u,v,start,end\n"),
    "prose": rows("{u} {v} {w}", "# time ordered edges\n"),
}
# The evidence is always clear in these too.
CLEAR = {
    "time-headed": rows("{t},{u},{v}", "time,a,b\n"),
    "time-commented": rows("{t} {u} {v}", "# t i j\n"),
    "date-first": rows("{date},{u},{v}"),
    "date-and-time-first": rows("{date} 10:30:00 {u} {v}"),
    "date-between": rows("{u};{date};{v}"),
    "arrow": rows("{u} -> {v}"),
    "neo4j": rows("{u},{relation},{v},LINK", ":START_ID(Person),role,:END_ID(Person),:TYPE\n"),
    "triples-headed": rows("{u}\t{relation}\t{v}", "head\trelation\ttail\n"),
    "weight-headed": rows("{w},{u},{v}", "%weight,src,dst\n"),
    "pandas": rows("{i},{u},{v},{w}", ",a,b,c\n"),
    "joined": joined,
    "tuples": rows("({u}, {v})"),
    "lists": lists("{} {}", " ", both_ends=True),
    "lists-colon": lists("{}: {}", " ", both_ends=False),
    "lists-brackets": lists("{}: [{}]", ", ", both_ends=True),
    "matrix": matrix(" "),
    "matrix-weighted": matrix(",", weighted=True),
    "matrix-pandas": matrix(",", top=[""], side=True),
    "matrix-r": matrix(" ", top=[], side=True),
    "matrix-corner": matrix("\t", top=["id"], side=True, weighted=True),
    "matrix-top": matrix(",", top=[]),
    "matrix-side": matrix(";", side=True),
    "edge-rows": edge_rows(","),
}
# These may be refused, with the flag that reads them.
OPEN = {
    "unix-first": rows("{unix} {u} {v}"),
    "unix-between": rows("{u} {unix} {v}"),
    "time-first": rows("{t}\t{u}\t{v}\t{relation}"),
    "row-number": rows("{i} {u} {v}"),
    "row-number-headed": rows("{j},{u},{v},{x}", "id,a,b,c\n"),
    "row-number-and-time": rows("{j},{unix},{u},{v}"),
    "weight-first": rows("{x} {u} {v}"),
    "triples": rows("{u}\t{relation}\t{v}"),
    "relation-first": rows("{relation} {u} {v}"),
    "lists-one-end": lists("{} {}", " ", both_ends=False),
    "lists-commas": lists("{}\t{}", ",", both_ends=True),
}
COUNTED = {
    "n m": counted("{n} {m}\n"),
    "n n m": counted("{n} {n} {m}\n"),
    "n, m": counted("{n}\n{m}\n"),
    "n": counted("{n}\n"),
    "m": counted("{m}\n"),
}
