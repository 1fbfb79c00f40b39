#include "tools/client/status_view.h"

#include "tools/client/terminal.h"
#include "tools/client/view.h"

enum { NAME_COLUMNS = 13 };

struct status_layout {
    struct buffer *out;
    size_t columns;
    size_t column;
    size_t facts;       /* On the current part's line. */
    struct buffer fact; /* The one being written. */
    uint64_t seq;
};

static void begin_part(struct status_layout *layout, struct text name) {
    layout->column = terminal_escape(layout->out, name);
    do buffer_add_char(layout->out, ' ');
    while (++layout->column < NAME_COLUMNS);
    layout->facts = 0;
}

static void end_fact(struct status_layout *layout) {
    if (layout->fact.length == 0) return;
    struct buffer safe = {0};
    size_t width = terminal_escape(&safe, buffer_text(&layout->fact));
    if (layout->facts++ > 0) {
        bool fits = layout->column + strlen(", ,") + width <= layout->columns;
        buffer_printf(layout->out, fits ? ",%*s" : ",\n%*s", fits ? 1 : NAME_COLUMNS, "");
        layout->column = fits ? layout->column + strlen(", ") : NAME_COLUMNS;
    }
    buffer_add_text(layout->out, buffer_text(&safe));
    layout->column += width;
    layout->fact.length = 0;
    buffer_free(&safe);
}

static void end_part(struct status_layout *layout, const char *if_empty) {
    buffer_printf(layout->out, "%s\n", layout->facts ? "" : if_empty);
}

static void add_words(struct buffer *out, struct text name) {
    for (size_t i = 0; i < name.length; i++)
        buffer_add_char(out, (char)(name.data[i] == '_' ? ' ' : name.data[i]));
}

static bool cut_suffix(struct text *name, const char *suffix) {
    size_t length = strlen(suffix);
    if (name->length < length || memcmp(name->data + name->length - length, suffix, length) != 0)
        return false;
    name->length -= length;
    return true;
}

static void add_freshness(struct status_layout *layout, struct json_value seq) {
    uint64_t reflected = 0;
    if (!json_to_u64(seq, &reflected)) {
        buffer_add_string(&layout->fact, "not computed yet");
    } else if (reflected >= layout->seq) {
        buffer_add_string(&layout->fact, "up to date");
    } else {
        uint64_t behind = layout->seq - reflected;
        buffer_printf(&layout->fact, "%s event%s behind", human_count(behind).string,
                      behind == 1 ? "" : "s");
    }
}

static void add_measure(struct buffer *fact, struct text name, struct json_value value) {
    bool flag = false;
    if (json_to_bool(value, &flag)) {
        if (flag) add_words(fact, name);
        return;
    }
    double number = 0;
    bool is_number = json_to_double(value, &number);
    if (is_number && text_is(name, "seconds")) name = text_of("took_seconds");
    bool is_bytes = is_number && cut_suffix(&name, "_bytes");
    bool is_seconds = is_number && cut_suffix(&name, "_seconds");
    add_words(fact, name);
    buffer_add_char(fact, ' ');
    if (is_bytes) {
        buffer_add_string(fact, human_bytes(view_count(value, NULL)).string);
    } else if (is_seconds) {
        buffer_add_string(fact, human_seconds(number).string);
    } else if (json_kind(value) == JSON_REAL && number < 1000) {
        buffer_printf(fact, "%.3g", number);
    } else {
        view_format(fact, value);
    }
}

static bool is_list_of_objects(struct json_value value) {
    struct json_cursor first = json_walk(value);
    return json_kind(value) == JSON_ARRAY && json_next(&first) &&
           json_kind(first.value) == JSON_OBJECT;
}

static bool is_problem(struct text name, struct json_value value) {
    return json_kind(value) == JSON_STRING &&
           (cut_suffix(&name, "error") || cut_suffix(&name, "warning"));
}

/* An object inside a part gets a line of its own, under it. A NUL follows `name`. */
static void add_part(struct status_layout *layout, struct text name, struct json_value part) {
    begin_part(layout, name);
    if (json_kind(part) != JSON_OBJECT) view_format(&layout->fact, part);
    end_fact(layout);
    for (struct json_cursor member = json_walk(part);
         json_kind(part) == JSON_OBJECT && json_next(&member); end_fact(layout)) {
        if (text_is(member.key, "seq")) {
            add_freshness(layout, member.value);
        } else if (text_is(member.key, "state")) {
            add_words(&layout->fact, json_text(member.value));
        } else if (is_list_of_objects(member.value)) {
            buffer_printf(&layout->fact, "%.*s %zu", TEXT_ARG(member.key),
                          json_length(member.value));
        } else if (json_is_set(member.value) && json_kind(member.value) != JSON_OBJECT &&
                   !is_problem(member.key, member.value)) {
            add_measure(&layout->fact, member.key, member.value);
        }
    }
    end_part(layout, "-");
    for (struct json_cursor member = json_walk(part); json_next(&member);) {
        if (json_kind(member.value) != JSON_OBJECT || member.key.length == 0) continue;
        struct buffer indented = {0};
        buffer_printf(&indented, "%*s", (int)strspn(name.data, " ") + 2, "");
        add_words(&indented, member.key);
        add_part(layout, text_of(buffer_string(&indented)), member.value);
        buffer_free(&indented);
    }
}

static void add_jobs(struct status_layout *layout, struct json_value jobs) {
    begin_part(layout, text_of("jobs"));
    for (struct json_cursor job = json_walk(jobs); json_next(&job); end_fact(layout)) {
        double stale = view_number(job.value, "stale_seconds");
        if (json_is_set(json_get(job.value, "error"))) {
            buffer_printf(&layout->fact, "%.*s failed", TEXT_ARG(job.key));
        } else if (stale > 0) {
            buffer_printf(&layout->fact, "%.*s %s behind", TEXT_ARG(job.key),
                          human_seconds(stale).string);
        }
    }
    end_part(layout, "all up to date");
}

static void add_problems(struct buffer *out, struct text where, struct json_value part) {
    for (struct json_cursor member = json_walk(part); json_next(&member);) {
        add_problems(out, member.key.length ? member.key : where, member.value);
        if (!is_problem(member.key, member.value)) continue;
        buffer_add_char(out, '\n');
        terminal_escape(out, where);
        buffer_add_char(out, ' ');
        terminal_escape(out, member.key);
        buffer_add_string(out, ": ");
        terminal_escape(out, json_text(member.value));
        buffer_add_char(out, '\n');
    }
}

/* In the order that data flows. Any others follow, as the reply has them. */
static const char *const leading_parts[] = {"version", "accounts", "follows",   "seq",
                                            "events",  "kafka",    "feeds",     "store",
                                            "rank",    "trust",    "recommend", "blend"};

static size_t place_of(struct text name) {
    size_t place = 0;
    while (place < COUNT_OF(leading_parts) && !text_is(name, leading_parts[place])) place++;
    return place;
}

void status_view_render(struct json_value status, size_t columns, struct buffer *out) {
    struct status_layout layout = {
        .out = out, .columns = columns, .seq = view_count(status, "seq")};
    for (size_t place = 0; place <= COUNT_OF(leading_parts); place++) {
        for (struct json_cursor member = json_walk(status); json_next(&member);) {
            if (place_of(member.key) != place) continue;
            if (text_is(member.key, "jobs")) {
                add_jobs(&layout, member.value);
            } else {
                add_part(&layout, member.key, member.value);
            }
        }
    }
    add_problems(out, text_of("cairnd"), status);
    if (view_count(status, "events.rejected") > 0)
        buffer_add_string(out, "\nSome events were rejected: 'cairn rejected' says why.\n");
    buffer_free(&layout.fact);
}
