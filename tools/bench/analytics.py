"""PageRank and communities, against igraph and NetworKit."""

import json
import random
import statistics
import time
from collections.abc import Callable
from typing import Any

import igraph
import networkit
import numpy as np

from product import Daemon, kernel
from report import agree, figure, ratio, timed
from workload import Workload

TOLERANCE = 1e-6
REPEATS = 5


def median_time(work: Callable[[], object]) -> float:
    return statistics.median(timed(work) for _ in range(REPEATS))


def networkit_graph(count: int, edges: Any, weights: Any = None) -> Any:
    """Directed without weights, and undirected with them."""
    graph = networkit.Graph(count, weighted=weights is not None, directed=weights is None)
    ends = tuple(np.ascontiguousarray(column) for column in np.array(edges).T)
    graph.addEdges(ends if weights is None else (np.array(weights, float), ends))
    return graph


def networkit_pagerank(graph: Any, tolerance: float) -> Any:
    sinks = networkit.centrality.SinkHandling.DistributeSinks
    rank = networkit.centrality.PageRank(graph, 0.85, tolerance, distributeSinks=sinks)
    rank.norm = networkit.centrality.Norm.L1_NORM
    return rank.run()


def time_networkit_pagerank(workload: Workload, truth: Any) -> float:
    """At the loosest setting whose true error is within cairn's bound."""
    graph, tolerance = networkit_graph(len(workload.accounts), workload.edges()), TOLERANCE
    while abs(np.array(networkit_pagerank(graph, tolerance).scores()) - truth).sum() > TOLERANCE:
        tolerance /= 1.5
        agree(tolerance > 1e-12, "NetworKit's PageRank")
    return median_time(lambda: networkit_pagerank(graph, tolerance))


def time_refresh(daemon: Daemon, batches: list[list[dict[str, object]]]) -> float:
    """From posting the events until the sync returns."""
    times = []
    for batch in batches:
        time.sleep(0.2)
        began = time.perf_counter()
        daemon.send(batch)
        daemon.sync("rank")
        times.append(time.perf_counter() - began)
    return statistics.median(times)


def pagerank(daemon: Daemon, workload: Workload) -> None:
    graph = igraph.Graph(len(workload.accounts), workload.edges(), directed=True)
    truth = np.array(graph.pagerank())
    served = [json.loads(row)["pagerank"] for row in daemon.cli("export", "accounts").splitlines()]
    agree(abs(served - truth).sum() <= TOLERANCE, "cairn's and igraph's PageRank")
    peers = {
        "igraph": median_time(graph.pagerank),
        "NetworKit": time_networkit_pagerank(workload, truth),
    }
    cold = kernel("pagerank", *workload.files)["cold_seconds"]
    for peer, seconds in peers.items():
        ratio("cold PageRank", cold, peer, seconds)

    rng, fastest = random.Random(1), min(peers, key=peers.__getitem__)
    changes: dict[str, list[list[dict[str, object]]]] = {
        "one unfollow": [
            [{"type": "unfollow", "user": user, "target": target}]
            for user, target in rng.sample(workload.follows, 25)
        ],
        "10 deletions": [
            [{"type": "delete", "user": user} for user in rng.sample(workload.accounts, 10)]
            for _ in range(25)
        ],
    }
    with Daemon() as changing:
        changing.cli("load", *workload.files)
        changing.settle()
        for change, batches in changes.items():
            ratio(
                f"PageRank after {change}", time_refresh(changing, batches), fastest, peers[fastest]
            )


def communities(_: Daemon, workload: Workload) -> None:
    graph = igraph.Graph(len(workload.accounts), workload.edges())
    graph.es["weight"] = 1
    graph.simplify(combine_edges="sum")
    same = networkit_graph(graph.vcount(), graph.get_edgelist(), graph.es["weight"])
    peers: dict[str, Callable[[], Any]] = {
        "igraph Leiden": lambda: graph.community_leiden("modularity", "weight").membership,
        "NetworKit PLM": lambda: networkit.community.PLM(same).run().getPartition().getVector(),
    }
    ours = kernel("communities", *workload.files)
    figure("modularity, cairn", f"{ours['louvain_modularity']:.4f}")
    for peer, run in peers.items():
        quality = statistics.median(graph.modularity(run(), "weight") for _ in range(REPEATS))
        figure(f"modularity, {peer}", f"{quality:.4f}")
        ratio("fresh Louvain", ours["louvain_seconds"], peer, median_time(run))
    for method in ("totem", "bipartite"):
        figure(
            f"fresh {method}",
            f"{ours[f'{method}_seconds'] / ours['louvain_seconds']:.2f} of Louvain's time",
        )
