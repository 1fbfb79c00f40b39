#include "connectors/files/foreign.h"

#include <fnmatch.h>
#include <stdio.h>

#include "connectors/files/window.h"

enum { LINES_SEARCHED = 80, LINE_BYTES = 200 };

static const char as_edges[] = "save its edges as CSV, which Gephi and NetworkX can do";
static const char as_table[] = "export the table of follows as CSV with a header";

static const struct {
    const char *patterns; /* Shell patterns for a whole line, in any case, split by newlines. */
    const char *name;
    const char *remedy;
} formats[] = {
    {"*<graphml[ >]*\n<graphml", "GraphML", as_edges},
    {"*<gexf[ >]*", "GEXF", as_edges},
    {"<!doctype html*\n<html[ >]*", "a web page", "ask for the export as JSON or CSV"},
    {"<[?]xml *\n<*>*</*>\n<*/>", "XML", as_table},
    {"graph *[[]\ngraph[[]*\ngraph [[] *\nnode [[]\nCreator \"*", "GML", as_edges},
    {"[*]vertices[ \t]*\n[*]arcs\n[*]edges\n[*]network *", "a Pajek network", as_edges},
    {"digraph*{*\ngraph {*\ngraph{*\ngraph * {\nstrict *graph*{*", "Graphviz DOT", as_edges},
    {"nodedef>*\nedgedef>*", "GDF", as_edges},
    {"dl n*=*\ndl", "UCINET DL", as_edges},
    {"p edge [0-9]* [0-9]*\np sp [0-9]* [0-9]*", "a DIMACS graph", as_edges},
    {"LEDA.GRAPH\n(tlp \"*", "a LEDA or Tulip graph", as_edges},
    {"@prefix *: <*\n<*> <*> * .", "RDF", as_edges},
    {"@relation *", "ARFF", as_table},
    {"insert into *\ncreate table *\ncopy * from stdin*\n-- * dump*", "an SQL dump",
     "restore it, and export the table of follows as CSV with a header"},
    {"create (*\nmatch (*\nmerge (*", "Cypher", "run it, and export the follows as CSV"},
    {"- [a-z]*: *\n%YAML *", "YAML", "convert it to JSON"},
    {"-[[] RECORD 1 ]*", "psql's expanded display", "use psql --csv"},
    {"version https://git-lfs.*", "a Git LFS pointer", "fetch the file with git lfs pull"},
};

static bool has_line(struct text start, const char *pattern, uint64_t *line) {
    for (*line = 1; *line <= LINES_SEARCHED && start.length > 0; ++*line) {
        struct line first = line_first(start, true);
        struct text text = text_trim(text_without_mark(first.text));
        char copy[LINE_BYTES];
        snprintf(copy, sizeof copy, "%.*s", (int)MIN(text.length, sizeof copy), text.data);
        if (fnmatch(pattern, copy, FNM_CASEFOLD) == 0) return true;
        start = text_after(start, first.size);
    }
    return false;
}

enum status foreign_format_check(const char *path, struct text start, uint64_t *line,
                                 struct error *err) {
    /* Nothing in these two tells them from a list of pairs. */
    bool is_tgf = fnmatch("*.tgf", path, FNM_CASEFOLD) == 0;
    if (is_tgf || fnmatch("*.metis", path, FNM_CASEFOLD) == 0) {
        return error_set(err, STATUS_INVALID, "this is %s, which cairn does not read; %s",
                         is_tgf ? "Trivial Graph Format" : "a METIS graph", as_edges);
    }
    for (size_t i = 0; i < COUNT_OF(formats); i++) {
        for (struct text rest = text_of(formats[i].patterns); rest.length > 0;) {
            struct text next = text_take_until(&rest, '\n');
            char pattern[LINE_BYTES];
            snprintf(pattern, sizeof pattern, "%.*s", TEXT_ARG(next));
            if (!has_line(start, pattern, line)) continue;
            return error_set(err, STATUS_INVALID, "this is %s, which cairn does not read; %s",
                             formats[i].name, formats[i].remedy);
        }
    }
    *line = 0;
    return STATUS_OK;
}
