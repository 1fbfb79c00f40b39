#include "connectors/avro/datum.h"

#include <stdio.h>

#include "core/base/codec.h"
#include "core/base/rng.h"
#include "tests/support/check.h"

#define BYTES(literal) ((struct text){literal, sizeof(literal) - 1})

/* The schema and the expected JSON have ' for ". A failure is expected as "!" and its message. */
static void check(const char *schema_text, struct text bytes, const char *expected) {
    char *json = mem_copy_string(schema_text);
    for (char *at = json; (at = strchr(at, '\''));) *at = '"';
    struct error err;
    struct datum_schema *schema = NULL;
    struct buffer out = {0};
    CHECK_OK(datum_schema_compile(text_of(json), &schema, &err));
    if (datum_to_json(schema, bytes, &out, &err) != STATUS_OK) {
        out.length = 0;
        buffer_printf(&out, "!%s", err.text);
    }
    for (char *at = (char *)buffer_string(&out); (at = strchr(at, '"'));) *at = '\'';
    CHECK(text_is(buffer_text(&out), expected), "%s gave %s, not %s", json, out.data, expected);
    buffer_free(&out);
    datum_schema_destroy(schema);
    free(json);
}

static void check_long(const char *schema, int64_t value, const char *expected) {
    struct buffer bytes = {0};
    encode_signed(&bytes, value);
    check(schema, buffer_text(&bytes), expected);
    buffer_free(&bytes);
}

static const char list[] =
    "{'type':'record','name':'L','fields':[{'name':'n','type':['null','L']}]}";

TEST(every_type_becomes_plain_json) {
    check("'long'", BYTES("\x81\x01"), "-65");
    check("'float'", BYTES("\xcd\xcc\xcc\x3d"), "0.1");
    check("'double'", BYTES("\0\0\0\0\0\0\xf8\x3f"), "1.5");
    check("['null','boolean']", BYTES("\x02\x01"), "true");
    check("'bytes'", BYTES("\x04\x00\xff"), "'\\\\x00ff'");
    check("'bytes'", BYTES("\x38__debezium_unavailable_value"), "'__debezium_unavailable_value'");
    check("{'type':'enum','name':'E','symbols':['a','b']}", BYTES("\x02"), "'b'");
    check("{'type':'array','items':'int'}", BYTES("\x03\x04\x02\x04\x02\x06\0"), "[1,2,3]");
    check("{'type':'map','values':'string'}", BYTES("\x02\x02k\x02v\0"), "{'k':'v'}");
    check(list, BYTES("\x02\x02\0"), "{'n':{'n':{'n':null}}}");
}

TEST(times_become_text) {
    const char *micros = "{'type':'long','connect.name':'io.debezium.time.MicroTimestamp'}";
    check_long(micros, 1714564800000123, "'2024-05-01T12:00:00.000123Z'");
    check_long(micros, 0, "'1970-01-01T00:00:00Z'");
    check_long(micros, -1, "'1969-12-31T23:59:59.999999Z'");
    check_long(micros, 9223372036825200000, "'infinity'");
    check_long(micros, INT64_MIN, "'-infinity'");
    check_long("{'type':'long','logicalType':'timestamp-millis'}", -62135596800000,
               "'0001-01-01T00:00:00Z'");
    check_long("{'type':'int','logicalType':'date'}", 19844, "'2024-05-01'");
    check_long("{'type':'int','logicalType':'date'}", INT64_MAX, "'infinity'");
    check_long("{'type':'long','logicalType':'decimal','scale':999}", 5, "5");
}

TEST(a_named_type_keeps_its_logical_type_where_it_is_used_again) {
    check("{'type':'record','name':'R','namespace':'a.b','fields':[{'name':'x','type':{'type':"
          "'fixed','name':'D','size':1,'logicalType':'decimal','scale':1}},"
          "{'name':'y','type':'a.b.D'}]}",
          BYTES("\x80\x05"), "{'x':'-12.8','y':'0.5'}");
    check("{'type':'fixed','name':'U','size':16,'logicalType':'uuid'}", BYTES("0123456789abcdef"),
          "'30313233-3435-3637-3839-616263646566'");
}

TEST(decimals_agree_with_printf) {
    const char *schema =
        "{'type':'record','name':'V','connect.name':'io.debezium.data.VariableScaleDecimal',"
        "'fields':[{'name':'scale','type':'int'},{'name':'value','type':'bytes'}]}";
    struct rng rng = {1};
    for (int round = 0; round < 500; round++) {
        int64_t value = (int64_t)rng_next(&rng) >> (1 + rng_below(&rng, 63));
        int scale = (int)rng_below(&rng, 18);
        int64_t unit = 1;
        for (int i = 0; i < scale; i++) unit *= 10;
        char expected[64];
        snprintf(expected, sizeof expected, "'%s%lld%s%.*lld'", value < 0 ? "-" : "",
                 llabs(value) / unit, scale ? "." : "", scale, llabs(value) % unit);
        char bytes[10] = {(char)(2 * scale), 16};
        for (int i = 0; i < 8; i++) bytes[9 - i] = (char)(value >> 8 * i);
        check(schema, (struct text){bytes, sizeof bytes}, expected);
    }
    check(schema, BYTES("\x03\x02\x0c"), "'1200'");
}

TEST(damaged_and_hostile_data_is_refused) {
    const char *nulls = "{'type':'array','items':'null'}";
    check(nulls, BYTES("\xfe\xff\xff\xff\x07"), "!an array or map is too long");
    check(nulls, BYTES("\xff\xff\xff\xff\xff\xff\xff\xff\xff\x01\0"),
          "!an array or map is too long");
    check(nulls, BYTES("\xfe\xff\x7f\xfe\xff\x7f\0"), "!it is over 1 MiB long as JSON");
    check("'string'", BYTES("\xfe\xff\xff\xff\x07"), "!a length passes the end of the message");
    check("'string'", BYTES("\x01"), "!a length passes the end of the message");
    check("'string'", BYTES("\x02\xff"), "!a string is not UTF-8");
    check("'double'", BYTES("\0"), "!it is cut short");
    check("'int'", BYTES("\0\0"), "!bytes are left after its end");
    check(list, BYTES("\x04"), "!a union or enum has no such member");
    char deep[1000];
    memset(deep, 2, sizeof deep);
    check(list, (struct text){deep, sizeof deep}, "!it is nested too deeply");
    check("{'type':'record','name':'L','fields':[{'name':'n','type':'L'}]}", BYTES(""),
          "!it is nested too deeply");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_type_becomes_plain_json),
        cmocka_unit_test(times_become_text),
        cmocka_unit_test(a_named_type_keeps_its_logical_type_where_it_is_used_again),
        cmocka_unit_test(decimals_agree_with_printf),
        cmocka_unit_test(damaged_and_hostile_data_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
