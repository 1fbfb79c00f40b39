"""The rules for events and row keys, on Python's own containers. No decay and no eviction."""

from collections import Counter
from dataclasses import dataclass, field

PLAIN_PROFILES = {"topics.half_life_days": 0}
RELATION = {"follow": "follow", "unfollow": "follow", "block": "block", "unblock": "block"}
ODDS = {
    **{"follow": 50, "unfollow": 14, "post": 14, "create": 6, "delete": 1, "deactivate": 1},
    **{"reactivate": 4, "block": 4, "unblock": 4, "dismiss": 2},
}


def random_event(rng, accounts=40):
    kind = rng.choices(list(ODDS), ODDS.values())[0]
    event = {"type": kind, "user": f"u{rng.randrange(accounts)}"}
    if kind in RELATION or kind == "dismiss":
        event["target"] = f"u{rng.randrange(accounts)}"
    if kind == "post" or (kind == "follow" and rng.random() < 0.2):
        event["topics"] = rng.sample("abcdef", rng.randint(1, 2))
    if (kind in RELATION or kind == "post") and rng.random() < 0.4:
        event["row_key"] = f"{RELATION.get(kind, kind)}s/{rng.randrange(8 * accounts)}"
        if kind.startswith("un") and rng.random() < 0.7:
            del event["user"], event["target"]
    return event


@dataclass
class Model:
    states: dict = field(default_factory=dict)
    edges: dict = field(default_factory=dict)  # (relation, user, target) to its label
    posts: Counter = field(default_factory=Counter)
    weights: Counter = field(default_factory=Counter)  # by (user, topic)
    rows: dict = field(default_factory=dict)  # row key to its edge

    def apply(self, events):
        for event in events:
            names = [event[end] for end in ("user", "target") if end in event]
            for name in names:
                self.states.setdefault(name, "active")
            alive = all(self.states[name] != "deleted" for name in names)
            if event["type"] in RELATION:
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
                self.edges.pop(edge, None)
            released = released or (key and edge)
        elif alive:
            if key:
                self.rows[key] = edge
            if edge[1] != edge[2]:
                self.edges[edge] = set(event.get("topics", ()))
        if released and released not in self.rows.values():
            self.edges.pop(released, None)

    def _act(self, event, user, target=None):
        match event["type"]:
            case "post" if event.get("row_key") not in self.rows:
                if "row_key" in event:
                    self.rows[event["row_key"]] = ("post", user, user)
                self.posts[user] += 1
                self.weights.update((user, topic) for topic in event.get("topics", ()))
            case "profile":
                self.posts[user] = event["posts"]
                self.weights.update({(user, t): w for t, w in event["weights"].items()})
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

    def follows(self):
        return sorted(
            (user, target)
            for relation, user, target in self.edges
            if relation == "follow" and self.states[user] == self.states[target] == "active"
        )


def check_state(daemon, model):
    """Everything that the daemon holds, hidden parts included, is what the model holds."""
    assert (
        sorted((row["user"], row["target"]) for row in daemon.export("follows")) == model.follows()
    )
    assert Model().apply(daemon.export("events")) == model
