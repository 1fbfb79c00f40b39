"""A small graph with groups, topics and attributes."""

import datetime
import random

import cairn

NOW = datetime.datetime(2026, 3, 1, tzinfo=datetime.UTC)
GROUP = 40


def follows(accounts=400, seed=1, each=12):
    rng = random.Random(seed)
    pairs = set()
    for user in range(accounts):
        for _ in range(each):
            near = user - user % GROUP + int(GROUP * rng.random() ** 2)
            pairs.add((user, near if rng.random() < 0.9 else int(accounts * rng.random() ** 3)))
    return [(f"u{user}", f"u{target}") for user, target in sorted(pairs) if user != target]


def build(out, pairs=None):
    pairs = pairs or follows()
    users = sorted({user for user, _ in pairs if user.startswith("u")})
    return cairn.build(
        {"user": [user for user, _ in pairs], "target": [target for _, target in pairs]},
        out,
        posts={"user": users, "topic": [f"t{int(user[1:]) // GROUP}" for user in users]},
        attributes={
            "user": users,
            "attributes": [
                ["lang:da" if int(user[1:]) % 2 else "lang:en"] + ["bot"] * (int(user[1:]) % 5 == 0)
                for user in users
            ],
        },
        now=NOW,
    )


def next_day(pairs):
    """Without the first group, and with newcomers, so that every account gets another number."""
    kept = [pair for pair in pairs if min(int(name[1:]) for name in pair) >= GROUP]
    newcomers = [(f"n{a}", f"n{b}") for a in range(12) for b in range(12) if a != b]
    return newcomers + kept[::-1]


def by_account(table, column):
    return dict(zip(table["account"].to_pylist(), table[column].to_pylist(), strict=True))
