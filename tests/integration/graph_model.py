"""The rules for events and row keys, on Python's own containers. No decay and no eviction.

Events have no `ts`, so all happen at about one time; the C model checks what depends on times.
"""

from collections import Counter
from dataclasses import dataclass, field
from fnmatch import fnmatchcase

PLAIN_PROFILES = {"topics.half_life_days": 0}
RELATION = {"follow": "follow", "unfollow": "follow", "block": "block", "unblock": "block"}
ODDS = {
    **{"follow": 50, "unfollow": 14, "post": 14, "create": 6, "delete": 1, "deactivate": 1},
    **{"reactivate": 4, "block": 4, "unblock": 4, "dismiss": 2},
}
ODDS_SINCE_FORMAT_2 = {"attributes": 6, "hide": 5, "unhide": 5, "interact": 6, "shown": 12}
FAR_AHEAD = "2999-01-01T00:00:00Z"


def random_event(rng, accounts=40, store_format=2):
    """The stream of each format must never change: stores/ holds backups made from it."""
    odds = ODDS | (ODDS_SINCE_FORMAT_2 if store_format >= 2 else {})
    kind = rng.choices(list(odds), odds.values())[0]
    event = {"type": kind, "user": f"u{rng.randrange(accounts)}"}
    if kind in RELATION or kind in ("dismiss", "hide", "unhide", "interact"):
        event["target"] = f"u{rng.randrange(accounts)}"
    if kind == "post" or (kind == "follow" and rng.random() < 0.2):
        event["topics"] = rng.sample("abcdef", rng.randint(1, 2))
    if (kind in RELATION or kind == "post") and rng.random() < 0.4:
        event["row_key"] = f"{RELATION.get(kind, kind)}s/{rng.randrange(8 * accounts)}"
        if kind.startswith("un") and rng.random() < 0.7:
            del event["user"], event["target"]
    if kind == "attributes":
        event["set"] = rng.sample(["bot", "lang:da", "lang:en"], rng.randint(0, 2))
        event["clear"] = rng.sample(["bot", "lang:*"], rng.randint(0, 1))
    if kind in ("hide", "unhide") and rng.random() < 0.6:
        event["reason"] = rng.choice(("mute", "request"))
    if kind in ("hide", "unhide") and rng.random() < 0.3:
        event["row_key"] = f"hides/{rng.randrange(accounts)}"
    if kind == "hide" and rng.random() < 0.3:
        event["until"] = FAR_AHEAD
    if kind == "shown":
        event["targets"] = [f"u{rng.randrange(accounts)}" for _ in range(rng.randint(1, 3))]
        event["surface"] = rng.choice(("", "sidebar"))
    return event


class ContactBudget:
    """Keeps each account's impressions and interactions within the 60 that it remembers, because
    the model forgets none. Only a delete that is known to be stored gives an account room again."""

    def __init__(self):
        self.used = Counter()

    def admits(self, event):
        if event["type"] not in ("shown", "interact"):
            return True
        key, entries = (event["type"], event["user"]), len(event.get("targets", [None]))
        self.used[key] += entries
        return self.used[key] <= 60

    def acknowledge(self, batch):
        deleted = set()
        for event in batch:
            if event["type"] == "delete":
                deleted.add(event["user"])
                self.used["shown", event["user"]] = self.used["interact", event["user"]] = 0
            elif event.get("user") in deleted:
                self.admits(event)


@dataclass
class Model:
    states: dict = field(default_factory=dict)
    # (relation, user, target) to its label, or ("hide", user, target, reason) to its end
    edges: dict = field(default_factory=dict)
    posts: Counter = field(default_factory=Counter)
    weights: Counter = field(default_factory=Counter)  # by (user, topic)
    rows: dict = field(default_factory=dict)  # row key to its edge
    attributes: set = field(default_factory=set)  # (user, attribute)
    unfollowed: set = field(default_factory=set)  # (user, target)
    interactions: Counter = field(default_factory=Counter)  # by (user, target)
    shown: dict = field(default_factory=dict)  # (user, target) to [times, surface, accepted]
    feedback: Counter = field(default_factory=Counter)  # by (surface, "shown" or "accepted")

    def apply(self, events):
        for event in events:
            names = [event[end] for end in ("user", "target") if end in event]
            for name in names:
                self.states.setdefault(name, "active")
            alive = all(self.states[name] != "deleted" for name in names)
            if event["type"] == "feedback":
                for total in ("shown", "accepted"):
                    self.feedback[event.get("surface", ""), total] = event[total]
            elif event["type"] in ("hide", "unhide"):
                self._relate(event, ("hide", *names, event.get("reason")), alive)
            elif event["type"] in RELATION:
                self._relate(event, (RELATION[event["type"]], *names), alive)
            elif alive:
                self._act(event, *names)
            elif event["type"] == "create":
                self.states[names[0]] = "active"
        return self

    def _relate(self, event, edge, alive):
        key = event.get("row_key")
        released = self.rows.pop(key, None)
        if event["type"].startswith("un"):
            if key is None:
                self._remove(edge, event)
            released = released or (key and edge)
        elif alive:
            if key:
                self.rows[key] = edge
            if edge[1] != edge[2]:
                self._add(edge, event)
        if released and released not in self.rows.values():
            self._remove(released, event)

    def _remove(self, edge, event):
        removed = self.edges.pop(edge, None) is not None
        if removed and edge[0] == "follow" and not event.get("restore"):
            self.unfollowed.add(edge[1:])
        if edge[0] == "hide" and edge[-1] is None:
            self.edges.pop(("dismiss", *edge[1:3]), None)

    def _add(self, edge, event):
        impression = self.shown.get(edge[1:])
        is_new = edge[0] == "follow" and edge not in self.edges and event.get("ts") != 0
        if is_new and impression and not impression[2]:
            impression[2] = True
            self.feedback[impression[1], "accepted"] += 1
        if edge[0] == "hide":
            self.edges[edge] = event.get("until", "never")
        elif not (event.get("keep_topics") and edge in self.edges):
            self.edges[edge] = set(event.get("topics", ()))

    def _show(self, event, user):
        surface = event.get("surface", "")
        for target in event["targets"]:
            if self.states.setdefault(target, "active") == "deleted" or target == user:
                continue
            if event.get("restore"):
                self.shown[user, target] = [round(event["weight"]), surface, "accepted" in event]
                continue
            self.feedback[surface, "shown"] += (user, target) not in self.shown
            self.shown.setdefault((user, target), [0, surface, False])[0] += 1

    def _act(self, event, user, target=None):
        match event["type"]:
            case "post" if event.get("row_key") not in self.rows:
                if "row_key" in event:
                    self.rows[event["row_key"]] = ("post", user, user)
                self.posts[user] += 1
                self.weights.update((user, topic) for topic in event.get("topics", ()))
            case "profile":
                self.posts[user] = event["posts"]
                self.weights = Counter({k: w for k, w in self.weights.items() if k[0] != user})
                self.weights.update({(user, t): w for t, w in event["weights"].items()})
            case "attributes":
                for pattern in event.get("clear", ()):
                    self.attributes -= {
                        pair
                        for pair in self.attributes
                        if pair[0] == user and fnmatchcase(pair[1], pattern)
                    }
                self.attributes |= {(user, name) for name in event["set"]}
            case "interact" if user != target:
                self.interactions[user, target] += round(event.get("weight", 1))
            case "shown":
                self._show(event, user)
            case "unfollowed":
                self.unfollowed.add((user, target))
            case "dismiss" if user != target:
                self.edges["dismiss", user, target] = set()
            case "deactivate" | "reactivate":
                self.states[user] = "inactive" if event["type"] == "deactivate" else "active"
            case "delete":
                self._erase(user)

    def _erase(self, user):
        self.states[user] = "deleted"
        self.edges = {edge: label for edge, label in self.edges.items() if user not in edge}
        self.rows = {key: edge for key, edge in self.rows.items() if user not in edge}
        self.weights = Counter({key: w for key, w in self.weights.items() if key[0] != user})
        del self.posts[user]
        self.attributes = {pair for pair in self.attributes if pair[0] != user}
        self.unfollowed = {pair for pair in self.unfollowed if user not in pair}
        for records in (self.interactions, self.shown):
            for key in [key for key in records if user in key]:
                del records[key]

    def follows(self):
        return sorted(
            (user, target)
            for relation, user, target, *_ in self.edges
            if relation == "follow" and self.states[user] == self.states[target] == "active"
        )


def check_state(daemon, model, ignoring=()):
    """Everything that the daemon holds, hidden parts included, is what the model holds."""
    assert (
        sorted((row["user"], row["target"]) for row in daemon.export("follows")) == model.follows()
    )
    found = Model().apply(daemon.export("events"))
    for name, expected in vars(model).items():
        assert name in ignoring or getattr(found, name) == expected, name
