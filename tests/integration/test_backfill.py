"""The order in docs/tables.md: start capturing, load the table with its keys, then consume.

Deletes name only their row, as under PostgreSQL's default replica identity. test_debezium.py does
the same with the real programs.
"""

import random

COLUMNS = ("id", "follower_id", "followee_id")


class ModelTable:
    def __init__(self):
        self.rows = {}
        self.log = []

    def start_capturing(self):
        self.log = []

    def apply(self, changes):
        for op, key, *pair in changes:
            self.rows[key] = pair
            if op == "d":
                del self.rows[key]
        self.log += changes

    def copy(self):
        lines = [COLUMNS, *((key, *pair) for key, pair in self.rows.items())]
        return "".join(",".join(map(str, line)) + "\n" for line in lines)

    def captured(self):
        return self.log


def envelope(op, *values):
    row = dict(zip(COLUMNS, values, strict=False))
    before, after = (row, None) if op == "d" else (None, row)
    source = {"schema": "public", "table": "follows"}
    return {"op": op, "before": before, "after": after, "source": source}


def churn(rng, live, count):
    """Among so few accounts, a follow often ends and comes back under a new key."""
    changes = []
    for _ in range(count):
        op = rng.choice("cccudd") if live else "c"
        key = rng.getrandbits(60) if op == "c" else rng.choice(sorted(live))
        if op == "d":
            del live[key]
            changes.append((op, key))
        else:
            live[key] = tuple(rng.sample(range(1, 16), 2))
            changes.append((op, key, *live[key]))
    return changes


def test_a_follow_that_changes_meanwhile_is_neither_lost_nor_revived(daemon):
    rng, live, table = random.Random(1), {}, ModelTable()
    table.apply(churn(rng, live, 400))
    table.start_capturing()
    table.apply(churn(rng, live, 100))
    copy, copied = table.copy(), set(live.values())
    table.apply(churn(rng, live, 100))
    final = set(live.values())
    assert copied - final and final - copied

    def follows():
        return {(int(row["user"]), int(row["target"])) for row in daemon.export("follows")}

    daemon.cli("load", "--table", "follows", "-", input=copy)
    assert follows() == copied
    daemon.send(envelope(*change) for change in table.captured())
    assert follows() == final

    daemon.send(envelope("d", key) for key in live)
    assert follows() == set()
