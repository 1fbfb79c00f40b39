"""Filters, hiding, paging, visitors, relationships and topics, as docs/suggestions.md has them."""

import json
import random
import time
from collections import Counter, defaultdict
from urllib.parse import urlencode

import pytest

from harness import Daemon, follow, names, post, run

METHODS = ("best", "tr", "tr-exact", "katz", "twitterrank", "ppr", "salsa")
DAY = 86_400
NOW = int(time.time())
ATTRIBUTES = ("bot", "shy", "lang:da", "lang:en", "lang:sv", "a b")


def event(kind, user, target=None, **more):
    return {"type": kind, "user": user} | ({"target": target} if target else {}) | more


def attributes(user, *names):
    return event("attributes", user, set=names)


def ask(daemon, user, **query):
    if user is None:
        return daemon.get("/v1/recommendations", **query)
    return daemon.account(user, "/recommendations", **query)


def paged(daemon, user, most=10**6, **query):
    listed, cursor = [], {}
    while cursor is not None and len(listed) < most:
        page = ask(daemon, user, **query, **cursor)
        listed += names(page)
        assert len(page["next"] or "") < 1200
        cursor = page["next"] and {"after": page["next"]}
    return listed


class Site:
    """A small random site, and the rules worked out from its events by brute force."""

    def __init__(self, seed):
        rng = random.Random(seed)
        self.users = [f"u{i}" for i in range(60)]
        self.has = {user: set(rng.sample(ATTRIBUTES, rng.randrange(4))) for user in self.users}
        self.active = dict.fromkeys(self.users, 0)
        self.topics = defaultdict(set)
        self.events = [attributes(user, *has) for user, has in self.has.items()]

        def pairs(count):
            return sorted({tuple(rng.sample(self.users, 2)) for _ in range(count)})

        def acts(user):
            # No time lies near the edge of a window, and a third of the users are long idle.
            when = NOW - (rng.randrange(50) + 0.5 + 100 * (int(user[1:]) % 3 == 0)) * DAY
            self.active[user] = max(self.active[user], when)
            return {"ts": int(when)}

        self.follows = set(pairs(700))
        self.events += [follow(a, b, **acts(a)) for a, b in sorted(self.follows)]
        for user in self.users:
            topic = rng.choice(["jazz", "chess"])
            self.topics[topic].add(user)
            self.events.append(post(user, topic, **acts(user)))
        self.events += [event("interact", a, b, **acts(a)) for a, b in pairs(20)]
        for user in self.users[1:6]:
            self.events.append(post(user, ts=NOW))
            self.active[user] = NOW

        unfollowed = {pair: rng.choice([3, 40]) for pair in rng.sample(sorted(self.follows), 80)}
        self.events += [event("unfollow", *p, ts=NOW - d * DAY) for p, d in unfollowed.items()]
        self.follows -= unfollowed.keys()
        self.cooling = {pair for pair, days in unfollowed.items() if days < 30}
        self.blocks, self.dismissed, self.hides = set(pairs(80)), set(pairs(40)), set(pairs(150))
        self.events += [event("block", *pair) for pair in self.blocks]
        self.events += [event("dismiss", *pair) for pair in self.dismissed]
        self.events += [event("hide", *pair, reason="mute", until=NOW + DAY) for pair in self.hides]
        self.events += [event("hide", *pair, reason="over", until=NOW - 9) for pair in pairs(150)]
        self.events.append(event("deactivate", self.users.pop()))

    def blocked(self, a, b):
        return (a, b) in self.blocks or (b, a) in self.blocks

    def passing(self, require=(), exclude=(), without=(), active_within=None, defaults="true"):
        barred = {name for names in exclude for name in names.split(",")}
        barred |= {"shy"} if defaults == "true" else set()
        since = NOW - int(active_within[:-1]) * DAY if active_within else 0
        return {
            user
            for user in self.users
            if all(self.has[user] & set(either.split(",")) for either in require)
            and not self.has[user] & barred
            and user not in without
            and self.active[user] >= since
        }

    def allowed(self, user, method):
        barred = self.follows | self.dismissed | self.hides
        barred |= self.cooling if method == "best" else set()
        others = (other for other in self.users if other != user)
        return {v for v in others if (user, v) not in barred and not self.blocked(user, v)}

    def links(self, user, other, linked):
        return {
            v
            for v in self.passing()
            if (user, v) in self.follows and linked(v) and (user, v) not in self.hides
            if not self.blocked(user, v) and not self.blocked(other, v)
        }

    def followed_by(self, user, other):
        return self.links(user, other, lambda v: (v, other) in self.follows)

    def shared(self, user, other):
        return self.links(user, other, lambda v: (other, v) in self.follows)


def random_filter(rng):
    def lists():
        pool = (*ATTRIBUTES, "unheard of")
        return [",".join(rng.sample(pool, rng.randint(1, 3))) for _ in range(rng.randint(1, 2))]

    options = {
        "require": lists(),
        "exclude": lists()[:1],
        "without": [f"u{rng.randrange(80)}" for _ in range(9)],
        "active_within": rng.choice(["2d", "10d", "90d"]),
        "defaults": "false",
    }
    return {name: value for name, value in options.items() if rng.random() < 0.4}


@pytest.fixture(scope="module", params=[1, 2])
def site(request):
    model = Site(request.param)
    with Daemon({"recommend.exclude": "shy"}) as daemon:
        daemon.send(model.events)
        daemon.sync()
        yield daemon, model


def test_best_lists_exactly_those_who_qualify(site):
    daemon, model = site
    rng = random.Random(1)
    for user in [*model.users, *[None] * 10]:
        query = random_filter(rng)
        right = model.passing(**query) & model.allowed(user, "best")
        extra = rng.choice([{}, {"like": "u7"}, {"topic": ["jazz", "chess"], "on_topic": "false"}])
        whole = names(ask(daemon, user, k=100, **query, **extra))
        assert sorted(whole) == sorted(right - {extra.get("like")}), (user, query, extra)
        assert paged(daemon, user, k=7, **query, **extra) == whole
        on_topic = ask(daemon, user, k=100, topic="jazz", on_topic="true", **query)
        assert set(names(on_topic)) == right & model.topics["jazz"]


@pytest.mark.parametrize("method", METHODS[1:])
def test_a_filter_only_strikes_out_of_the_other_methods(site, method):
    daemon, model = site
    rng = random.Random(2)
    cooling = 0
    for user in model.users[:20]:
        query = random_filter(rng)
        whole = names(ask(daemon, user, method=method, k=100, defaults="false"))
        assert set(whole) <= model.allowed(user, method)
        cooling += sum((user, other) in model.cooling for other in whole)
        narrowed = names(ask(daemon, user, method=method, k=100, **query))
        assert narrowed == [other for other in whole if other in model.passing(**query)]
    assert cooling > 0


def test_a_batch_and_similar_take_the_filter(site):
    daemon, model = site
    query = {"require": ["lang:da,lang:en"], "without": ["u2"]}
    body = json.dumps({"accounts": model.users})
    for item in daemon.call("POST", "/v1/recommendations", body, k=99, **query).json()["items"]:
        user = item["account"]
        assert set(names(item)) == model.passing(**query) & model.allowed(user, "best")
        similar = names(daemon.account(user, "/similar", k=99, **query))
        assert similar and set(similar) <= model.passing(**query)
        assert not any(model.blocked(user, other) for other in similar)


def test_reasons_leave_out_the_excluded_hidden_and_blocked(site):
    daemon, model = site
    for user in model.users:
        for item in ask(daemon, user, k=100, explain="true", defaults="false")["items"]:
            why, right = item["why"], model.followed_by(user, item["account"])
            assert set(why["followed_by"]) <= right
            assert (why["followed_by_count"], len(why["followed_by"])) == (
                len(right),
                min(len(right), 3),
            )
            assert why["shared_follows"] == len(model.shared(user, item["account"]))


def test_relationships(site):
    daemon, model = site
    others = random.Random(3).sample(model.users, len(model.users))
    for user in model.users[:20]:
        items = daemon.account(user, "/relationships", **{"with": ["u59", *others, "?"]})["items"]
        assert [item["account"] for item in items] == others
        for item in items:
            pair = user, item["account"]
            assert set(item.pop("followed_by")) <= model.followed_by(*pair)
            assert item == {
                "account": pair[1],
                "you_follow": pair in model.follows,
                "follows_you": pair[::-1] in model.follows,
                "you_block": pair in model.blocks,
                "blocks_you": pair[::-1] in model.blocks,
                "hidden": pair in model.hides | model.dismissed,
                "followed_by_count": len(model.followed_by(*pair)),
                "estimated": False,
            }


@pytest.mark.parametrize(
    ("path", "query", "status", "cause"),
    [
        ("recommendations", {"require": ""}, 400, "require"),
        ("recommendations", {"require": "a,"}, 400, "require"),
        ("recommendations", {"exclude": "a\tb"}, 400, "control"),
        ("recommendations", {"exclude": "x" * 257}, 400, "256"),
        ("recommendations", {"exclude": "a,b", "require": ["a"] * 63}, 400, "limit is 64"),
        ("recommendations", {"without": ["a"] * 1001}, 400, "limit is 1000"),
        ("recommendations", {"active_within": "soon"}, 400, "duration from 1s to 36500d"),
        ("recommendations", {"active_within": "-3d"}, 400, "active_within"),
        ("recommendations", {"defaults": "perhaps"}, 400, "defaults"),
        ("recommendations", {"like": ["u1"] * 17}, 400, "limit is 16"),
        ("recommendations", {"like": "nobody"}, 404, "nobody"),
        ("recommendations", {"method": "ppr"}, 400, "visitor"),
        ("accounts/u1/recommendations", {"method": "ppr", "like": "u2"}, 400, "only to method"),
        ("accounts/u1/relationships", {"with": ["u2"] * 101}, 400, "limit is 100"),
        ("accounts/nobody/relationships", {"with": "u2"}, 404, "nobody"),
        ("topics", {"by": "size"}, 400, "accounts, trending"),
        *(
            ("recommendations", {"after": cursor}, 400, "earlier page")
            for cursor in ("", ".", ".AA", ".AAL_", ".AAH_fw", ".A!", "1-2-3", "." + "A" * 3000)
        ),
    ],
    ids=lambda value: str(value)[:24],
)
def test_bad_input_is_named(site, path, query, status, cause):
    reply = site[0].request("GET", f"/v1/{path}?{urlencode(query, True)}")
    assert reply.status == status and cause in reply.error["message"]


def test_the_commands_send_every_flag(site):
    daemon, _ = site

    def printed(words):
        return json.loads(daemon.cli("--json", *words.split()).stdout)

    flags = "--require lang:da,bot --exclude lang:sv --without u4 --active-within 9d"
    query = {"require": "lang:da,bot", "exclude": "lang:sv", "without": "u4", "active_within": "9d"}
    flags, query = f"{flags} --defaults false", query | {"defaults": "false"}
    assert printed(f"recommend u1 --like u2 {flags}") == ask(daemon, "u1", like="u2", **query)
    assert printed(f"recommend --visitor {flags}") == ask(daemon, None, **query)
    assert printed("recommend --topic jazz") == ask(daemon, None, topic="jazz")
    assert printed(f"similar u1 {flags}") == daemon.account("u1", "/similar", **query)
    assert printed("topics --by trending") == daemon.get("/v1/topics", by="trending")
    assert names(printed("relationships u1 u3 --with u2")) == ["u3", "u2"]
    assert "BLOCKS YOU" in daemon.cli("relationships", "u1", "u2").stdout
    daemon.cli("recommend", "u1", "--visitor", status=2)


def test_the_settings_reload(daemon, tmp_path):
    has = {"a": ["ok", "da"], "b": ["ok", "sv", "x y"], "c": ["ok"], "d": ["da"]}
    daemon.send([attributes(user, *has) for user, has in has.items()])
    daemon.send([follow("ann", "b"), event("unfollow", "ann", "b")])
    config = tmp_path / "cairn.conf"
    config.write_text("")
    daemon.arguments = ["--config", config]
    daemon.restart()

    def after(settings):
        config.write_text(f"[recommend]\n{settings}\n")
        return daemon.reload(), "".join(sorted(names(ask(daemon, "ann"))))

    assert after("require = ok AND da, sv") == (True, "a")
    assert after("require = ok AND da, sv\nunfollow_cooldown = 0") == (True, "ab")
    assert after("exclude = x y, da\nunfollow_cooldown = 0") == (True, "c")
    assert after("require = ok,,da") == (False, "c")
    assert after("active_within = lately") == (False, "c")
    assert after("active_within = 1d") == (True, "")
    refused = run("cairnd", "--check-config", "--set", "recommend.exclude=a,", status=None)
    assert refused.returncode != 0 and "recommend.exclude" in refused.stderr


@pytest.fixture(scope="module")
def town():
    """Three scenes of very different sizes, and one account in a hundred with an attribute."""
    rng, events = random.Random(1), []
    for topic, size in (("pop", 900), ("jazz", 150), ("oboe", 25)):
        for i in range(size):
            user = f"{topic}{i}"
            events += [follow(user, f"{topic}{int(size * rng.random() ** 2)}") for _ in range(9)]
            events += [post(user, topic), attributes(user, "trusted" if i < 3 else f"n{i % 100}")]
    with Daemon({"recommend.fit": "false"}) as daemon:
        daemon.send([*events, event("create", "newcomer"), event("deactivate", "oboe24")])
        daemon.sync()
        yield daemon


def scenes(listed):
    return [name.rstrip("0123456789") for name in listed]


@pytest.mark.parametrize("user", [None, "newcomer"])
def test_topics_take_turns(town, user):
    topics = ["oboe", "pop", "jazz"]
    whole = names(ask(town, user, topic=topics, k=2000))
    assert scenes(whole[:80]) == topics * 24 + ["pop", "jazz"] * 4
    assert len(whole) == 1074 and paged(town, user, topic=topics, k=47) == whole
    narrow = names(ask(town, user, topic=["pop", "jazz"], require="n20,n30"))
    assert Counter(scenes(narrow)) == {"jazz": 4, "pop": 6}


def test_like_finds_the_same_scene(town):
    assert set(scenes(names(ask(town, None, like="jazz0")))) == {"jazz"}
    assert set(scenes(names(ask(town, "pop5", like=["oboe20", "gone"])))) == {"oboe"}
    mixed = Counter(scenes(names(ask(town, None, like=["pop1", "oboe1"], k=20))))
    assert mixed.keys() == {"pop", "oboe"}


def test_topics_are_counted(town):
    first = town.get("/v1/topics", k=2)
    items = first["items"] + town.get("/v1/topics", after=first["next"])["items"]
    assert [tuple(item.values()) for item in items] == [
        ("pop", 900, 900),
        ("jazz", 150, 150),
        ("oboe", 24, 24),
    ]


@pytest.mark.parametrize("method", ["best", "tr", "ppr"])
def test_acting_on_a_page_neither_skips_nor_repeats(town, method):
    rng = random.Random(1)
    user = f"pop{100 + len(method)}"
    shown, cursor = [], {}
    while len(shown) < 250:
        page = ask(town, user, method=method, k=25, **cursor)
        afresh = names(ask(town, user, method=method, k=1000))
        if cursor:
            assert names(page) == [name for name in afresh if name not in shown][:25]
        shown += names(page)
        cursor = {"after": page["next"]}
        acts = zip(("follow", "dismiss", "hide"), rng.sample(names(page), 3), strict=True)
        town.send(event(kind, user, name) for kind, name in acts)
        town.send([event("shown", user, targets=names(page))])
        town.sync()


def test_a_list_that_began_on_topic_ends_there(town):
    first = ask(town, "pop200", topic="oboe", k=22)
    rest = names(ask(town, "pop200", topic="oboe", after=first["next"]))
    town.send(event("dismiss", "pop200", name) for name in rest)
    last = ask(town, "pop200", topic="oboe", after=first["next"])
    assert (len(rest), last["items"], last["on_topic"]) == (2, [], True)


def test_why_names_trends_and_interactions(daemon):
    fans = [f"fan{i}" for i in range(12)]
    old = {"ts": NOW - 300 * DAY}
    daemon.send(follow(a, b, **old) for a in fans for b in fans if a != b)
    daemon.send([attributes(fan, "trusted") for fan in fans] + [post("star", "oboe")])
    daemon.send([event("interact", "fan0", "former", **old), event("interact", "fan0", "pal")])
    daemon.send(follow(fan, "star") for fan in fans[1:])
    daemon.sync()
    items = ask(daemon, "fan0", explain="true")["items"]
    said = {
        item["account"]: (item["why"]["trending"], item["why"]["you_interact"]) for item in items
    }
    assert said == {"star": (True, False), "pal": (False, True), "former": (False, False)}
    table = daemon.cli("recommend", "fan0").stdout
    assert "you interact with them" in table and "; trending" in table
    [topic] = daemon.get("/v1/topics", by="trending")["items"]
    assert (topic["topic"], topic["accounts"]) == ("oboe", 1)


def test_a_ring_reaches_no_newcomer_or_visitor(daemon):
    rng = random.Random(1)
    real, ring = [f"real{i}" for i in range(400)], [f"fake{i}" for i in range(200)]
    past = [(a, real[int(400 * rng.random() ** 2)]) for a in real for _ in range(15)]
    daemon.send(follow(a, b, ts=NOW - rng.randrange(DAY, 700 * DAY)) for a, b in past)
    daemon.send([post(a, "jazz", ts=NOW - 9 * DAY) for a in real[::10]] + [event("create", "new")])
    daemon.sync()
    inside = [follow(a, b) for a in ring for b in rng.sample(ring, 20) + ring[:10]]
    outward = [(a, b) for a in ring for b in rng.sample(real, 100)]
    back = [(b, a) for a, b in rng.sample(outward, len(outward) // 100)]
    for batch in (inside + [post(a, "jazz") for a in ring], [follow(*p) for p in outward + back]):
        daemon.send(batch)
        daemon.sync()
        for user in (None, "new"):
            for query in ({}, {"topic": "jazz"}, {"like": "real0"}, {"active_within": "30d"}):
                assert scenes(names(ask(daemon, user, **query))) == ["real"] * 10, (user, query)
    assert sorted(paged(daemon, "new", k=90)) == sorted(real + ring)


def test_a_newcomer_is_suggested_back_until_it_is_ignored(daemon):
    """Thirty accounts are tied to the star in every way, and so outscore a newcomer."""
    past = [("star", f"friend{i}") for i in range(20)]
    past += [(f"friend{i}", f"known{j}") for i in range(20) for j in range(30)]
    past += [(f"known{j}", f"friend{i}") for i in range(20) for j in range(30)]
    daemon.send(follow(a, b, ts=0) for a, b in past)
    daemon.send([post(f"friend{i}", ts=NOW - 90 * DAY) for i in range(5)])
    daemon.send([follow("new", "star", ts=NOW - 5 * DAY)])
    for known in (f"known{j}" for j in range(30)):
        talk = [event("interact", "star", known), event("interact", known, "star")]
        daemon.send([follow(known, "star"), *talk])
    daemon.sync()
    assert "new" in names(ask(daemon, "star", k=8))
    daemon.send([event("shown", "star", targets=["new"], ts=NOW - i * 3600) for i in range(30)])
    assert "new" not in names(ask(daemon, "star", k=8))


@pytest.mark.parametrize("query", [{}, {"topic": "jazz"}, {"like": "friend"}])
def test_a_sidebar_changes_under_a_narrow_filter(daemon, query):
    """Three of the nine who qualify are near the asker, and so are the only candidates."""
    rare = [f"rare{i}" for i in range(9)]
    past = [("ann", "friend"), ("bo", "friend")] + [("friend", user) for user in rare[:3]]
    past += [("bo", user) for user in rare[:3]]
    daemon.send(follow(a, b, ts=0) for a, b in past)
    daemon.send([attributes(user, "lang:fo") for user in rare])
    daemon.send([post(user, "jazz") for user in rare])
    daemon.sync()
    seen = Counter()
    for _ in range(45):
        page = names(ask(daemon, "ann", k=3, require="lang:fo", **query))
        seen.update(page)
        daemon.send([event("shown", "ann", targets=page)])
    assert sorted(seen) == rare
    assert seen.total() == 3 * 45
    assert max(seen.values()) - min(seen.values()) <= 2
    assert sorted(paged(daemon, "ann", k=2, require="lang:fo", **query)) == rare


def test_a_handful_of_follows_gives_no_hit_rate(daemon):
    daemon.send(follow(f"u{i % 9}", f"u{i // 9}", ts=NOW - 7200 * (45 - i)) for i in range(45))
    daemon.sync()
    blend = daemon.get("/v1/status")["blend"]
    assert 0 < blend["future_cases"] < 50
    assert blend["future_hit_rate"] is None
    assert not any("future_hit" in name for name in daemon.metrics())
