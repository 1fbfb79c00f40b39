"""The graph that cairn and its peers are given."""

import csv
import io
import random
from pathlib import Path

from product import Daemon


class Workload:
    """The follows as cairn read them, so that no peer is given repeats or self-follows."""

    def __init__(self, daemon: Daemon, files: list[Path], scratch: Path) -> None:
        self.files = files
        rows = csv.reader(io.StringIO(daemon.cli("export", "follows", "--format", "csv")))
        next(rows)
        self.follows = [(row[0], row[1]) for row in rows]
        rows = csv.reader(io.StringIO(daemon.cli("export", "accounts", "--format", "csv")))
        next(rows)
        self.accounts = [row[0] for row in rows]
        self.table = scratch / "follows.tsv"
        self.table.write_text("".join(f"{user}\t{target}\n" for user, target in self.follows))

    def edges(self) -> list[tuple[int, int]]:
        index = {name: at for at, name in enumerate(self.accounts)}
        return [(index[user], index[target]) for user, target in self.follows]

    def askers(self, count: int) -> list[str]:
        """Accounts that follow someone, each as likely as any other."""
        return random.Random(1).choices(sorted({user for user, _ in self.follows}), k=count)
