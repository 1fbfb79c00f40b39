/* The API's description names exactly the routes, parameters and tokens of the route tables. */
#include <ctype.h>

#include "connectors/formats/json.h"
#include "daemon/process/services.h"
#include "tests/support/check.h"

static const unsigned char description[] = {
#include "openapi.inc"
};

static struct json_value root;

static struct json_value resolve_parameter(struct json_value parameter) {
    struct text reference;
    if (!json_to_text(json_get(parameter, "$ref"), &reference)) return parameter;
    struct json_value shared = json_get(json_get(root, "components"), "parameters");
    return json_get(shared, strrchr(reference.data, '/') + 1);
}

static bool is_in_table(const struct route *route, struct json_value parameter) {
    struct text name = json_text(json_get(parameter, "name"));
    if (text_is(json_text(json_get(parameter, "in")), "path")) {
        const char *found = strstr(route->path, name.data);
        return found && found[name.length] == '}';
    }
    for (const char *const *known = route->parameters; known && *known; known++) {
        if (text_is(name, *known)) return true;
    }
    return false;
}

static void check_parameters(const struct route *route, struct json_value described) {
    size_t count = 0;
    for (const char *c = route->path; *c; c++) count += *c == '{';
    for (const char *const *known = route->parameters; known && *known; known++) count++;
    CHECK(json_length(described) == count, "%s takes %zu parameters", route->path, count);
    for (struct json_cursor item = json_walk(described); json_next(&item);) {
        struct json_value parameter = resolve_parameter(item.value);
        CHECK(is_in_table(route, parameter), "%s has no %s", route->path,
              json_text(json_get(parameter, "name")).data);
    }
}

static void check_route(const struct route *route) {
    char method[16] = "";
    for (size_t i = 0; route->method[i]; i++) method[i] = (char)tolower(route->method[i]);
    struct json_value operation = json_get(json_get(json_get(root, "paths"), route->path), method);
    CHECK(json_is_set(operation), "%s %s is not described", route->method, route->path);
    check_parameters(route, json_get(operation, "parameters"));

    static const size_t tokens_accepted[] = {
        [ACCESS_OPEN] = 0, [ACCESS_WRITE] = 1, [ACCESS_READ] = 2};
    struct json_value security = json_get(operation, "security");
    if (!json_is_set(security)) security = json_get(root, "security");
    CHECK(json_length(security) == tokens_accepted[route->access], "tokens of %s", route->path);
}

TEST(the_description_matches_the_route_tables) {
    struct error err;
    struct json_parser *parser = json_parser_create();
    CHECK_OK(json_parse(parser, (struct text){(const char *)description, sizeof description}, &root,
                        &err));
    size_t served = 0;
    for (const struct service *const *service = services; *service; service++) {
        for (const struct route *route = (*service)->routes; route && route->path; route++) {
            if (route->access == ACCESS_PAGE) continue; /* The console's files. */
            check_route(route);
            served++;
        }
    }
    size_t described = 0;
    for (struct json_cursor path = json_walk(json_get(root, "paths")); json_next(&path);) {
        described += json_length(path.value);
    }
    assert_int_equal(described, served);
    json_parser_destroy(parser);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(the_description_matches_the_route_tables)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
