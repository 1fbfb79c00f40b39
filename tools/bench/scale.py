"""A generated graph at full size."""

import bisect
import json
import random
import statistics
import subprocess
import tempfile
import threading
import time
from pathlib import Path

from latency import Follows, ingesting, latencies, recommendations
from product import BIN, Daemon, kernel
from report import agree, duration, figure, ratio, timed
from restore import export_and_restore
from suggestions import filters

FOLLOWS_PER_ACCOUNT = 125_000_000 / 2_200_000
HUB = "0"
COMMUNITY_METHODS = ("louvain", "totem", "bipartite")
STATUS_SECONDS = 0.1  # An age can peak this much above the highest that is seen.


def generate(follows: int, accounts: int, directory: Path) -> list[Path]:
    """The events of different accounts are interleaved, as in a live stream."""
    flags = f"--accounts={accounts} --follows={follows} --topics=18 --churn=0 --numeric".split()
    files = [directory / "pairs", directory / "topics"]
    for path in files:
        with path.open("w") as sink:
            subprocess.run(
                [BIN / "cairn", "generate", *flags, "--format", path.name], stdout=sink, check=True
            )
    return files


def load_and_restart(daemon: Daemon, files: list[Path], follows: int) -> None:
    loading = timed(lambda: daemon.cli("load", *files))
    status = daemon.get("/v1/status")
    agree(status["follows"] == follows, "the number of follows")
    figure("load", f"{duration(loading)}, {loading / status['seq'] * 1e9:.0f} ns an event")
    for part in ("rank", "recommend", "communities"):
        figure(f"then a sync of {part}", duration(timed(lambda part=part: daemon.sync(part))))  # type: ignore[misc]
    daemon.settle()
    time.sleep(15)  # The allocator returns freed pages over a few seconds.
    figure("memory, at rest", f"{daemon.memory() / follows:.1f} bytes a follow")
    figure("memory, at its peak", f"{daemon.memory('VmHWM') / follows:.1f} bytes a follow")
    figure(
        "disk", f"{daemon.get('/v1/status')['store']['disk_bytes'] / follows:.1f} bytes a follow"
    )
    export_and_restore(daemon, loading)
    daemon.stop()
    ratio("restart to ready", timed(daemon.start), "loading", loading)
    figure("then a sync of everything", duration(timed(daemon.sync)))
    daemon.settle()
    before = daemon.cpu_seconds()
    time.sleep(10)
    figure("processor time in 10 idle seconds", f"{daemon.cpu_seconds() - before:.2f} s")


def reads(daemon: Daemon, askers: list[str]) -> None:
    figure("top 10 by PageRank", duration(statistics.median(latencies(daemon, ["/v1/rank"] * 500))))
    means = {}
    for method in ("tr", "best"):
        latencies(daemon, recommendations(askers[:10], method))
        means[method] = statistics.mean(latencies(daemon, recommendations(askers, method)))
        figure(f"{method}, mean", duration(means[method]))
    found, wanted, times = 0, 0, []
    for user in askers[:10]:
        began = time.perf_counter()
        exact = daemon.get(*recommendations([user], "tr-exact"))["items"]
        times.append(time.perf_counter() - began)
        quick = {item["account"] for item in daemon.get(*recommendations([user], "tr"))["items"]}
        found, wanted = found + sum(item["account"] in quick for item in exact), wanted + len(exact)
    ratio("tr", means["tr"], "tr-exact", statistics.mean(times))
    figure("share of tr-exact's top 10 that tr finds", f"{found / wanted:.3f}")


def some_follows(daemon: Daemon, askers: list[str]) -> Follows:
    connection = daemon.connect()
    replies = (
        (user, connection.request("GET", f"/v1/accounts/{user}/following")) for user in askers
    )
    return [
        (user, item["account"]) for user, reply in replies for item in json.loads(reply)["items"]
    ]


def staleness(daemon: Daemon, follows: Follows, seconds: int) -> None:
    """A community method's age is the time since the graph was first seen past its seq."""
    worst: dict[str, float] = {}
    seqs: list[int] = []
    times: list[float] = []
    with ingesting(daemon, follows, 10_000):
        began = time.monotonic()
        while (now := time.monotonic()) < began + seconds:
            status = daemon.get("/v1/status")
            seqs.append(status["seq"])
            times.append(now)
            ages = {name: job["stale_seconds"] for name, job in status["jobs"].items()}
            for method in COMMUNITY_METHODS:
                unseen = bisect.bisect_right(seqs, status["communities"][method]["seq"])
                ages[f"communities by {method}"] = now - times[min(unseen, len(times) - 1)]
            for name, age in ages.items():
                worst[name] = max(worst.get(name, 0), age)
            time.sleep(STATUS_SECONDS)
    for name, stale in worst.items():
        figure(f"  stalest {name}, over {seconds} s", duration(stale))
    per_follow = daemon.memory() / daemon.get("/v1/status")["follows"]
    figure("  memory, just after", f"{per_follow:.1f} bytes a follow")


def hub_changes(daemon: Daemon, askers: list[str]) -> None:
    hub = daemon.get(f"/v1/accounts/{HUB}/followers?k=50")
    unfollows = [
        {"type": "unfollow", "user": fan["account"], "target": HUB} for fan in hub["items"]
    ]
    times = [timed(lambda event=event: daemon.send([event])) for event in unfollows]  # type: ignore[misc]
    figure(f"unfollowing a hub of {hub['count']:,}", duration(statistics.median(times)))
    deleting = threading.Thread(target=daemon.send, args=([{"type": "delete", "user": HUB}],))
    began, times = time.perf_counter(), []
    deleting.start()
    while deleting.is_alive():
        times += latencies(daemon, recommendations(random.sample(askers, 5), "tr"), 0.001)
    figure("deleting it", duration(time.perf_counter() - began))
    figure(f"  slowest of {len(times)} tr queries meanwhile", duration(max(times, default=0)))


def scale(follows: int) -> None:
    accounts = round(follows / FOLLOWS_PER_ACCOUNT)
    print(f"{accounts:,} accounts, {follows:,} follows", flush=True)
    askers = [
        str(user) for user in random.Random(1).sample(range(1, accounts), min(accounts - 1, 20_000))
    ]
    with tempfile.TemporaryDirectory(prefix="cairn-bench-") as directory:
        files = generate(follows, accounts, Path(directory))
        with Daemon() as daemon:
            load_and_restart(daemon, files, follows)
            reads(daemon, askers[:1000])
            filters(daemon, [str(i) for i in range(accounts)], askers[:4000])
            # Long enough for two rounds of the slowest job.
            staleness(daemon, some_follows(daemon, askers), max(follows // 500_000, 120))
            hub_changes(daemon, askers)
            figure(
                "memory, at its peak since the restart",
                f"{daemon.memory('VmHWM') / follows:.1f} bytes a follow",
            )
        lists = kernel("landmarks", "--lists-only", *files)
    ratio("one landmark's lists", lists["lists_seconds"], "plain sweeps", lists["sweeps_seconds"])
    figure("share of their top 100", f"{lists['lists_overlap']:.3f}")


def nearness(follows: int = 12_500_000) -> None:
    """Simulated on a graph that stands for one ten times larger."""
    with tempfile.TemporaryDirectory(prefix="cairn-bench-") as directory:
        pairs, _ = generate(follows, round(follows / FOLLOWS_PER_ACCOUNT), Path(directory))
        found = kernel("freshness", "-x", 10, "-d", 60, pairs)
    for policy, title in (("converged", "always to the tolerance"), ("on_time", "on time")):
        figure(
            f"PageRank {title}",
            f"{found[f'{policy}_mean_distance']:.2g} from the true one, "
            f"at most {duration(found[f'{policy}_oldest_seconds'])} old",
        )
    figure("on time, for the same processor share", f"{found['times_nearer']:.1f} times nearer")
