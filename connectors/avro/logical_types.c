#include "connectors/avro/logical_types.h"

#include <inttypes.h>
#include <stdio.h>
#include <time.h>

/* A larger decimal is written as bytes, since the time to convert one is quadratic. */
enum { DECIMAL_MAX_BYTES = 128, DECIMAL_MAX_SCALE = 1000 };

/* Debezium's own types have a "connect.name" and no "logicalType". */
static const struct {
    const char *name;
    struct logical_type type;
} known_types[] = {
    {"decimal", {LOGICAL_DECIMAL, 0}},
    {"uuid", {LOGICAL_UUID, 0}},
    {"date", {LOGICAL_DATE, 0}},
    {"timestamp-millis", {LOGICAL_TIMESTAMP, 3}},
    {"timestamp-micros", {LOGICAL_TIMESTAMP, 6}},
    {"timestamp-nanos", {LOGICAL_TIMESTAMP, 9}},
    {"local-timestamp-millis", {LOGICAL_TIMESTAMP, 3}},
    {"local-timestamp-micros", {LOGICAL_TIMESTAMP, 6}},
    {"local-timestamp-nanos", {LOGICAL_TIMESTAMP, 9}},
    {"io.debezium.data.VariableScaleDecimal", {LOGICAL_VARIABLE_DECIMAL, 0}},
    {"io.debezium.time.Date", {LOGICAL_DATE, 0}},
    {"io.debezium.time.Timestamp", {LOGICAL_TIMESTAMP, 3}},
    {"io.debezium.time.MicroTimestamp", {LOGICAL_TIMESTAMP, 6}},
    {"io.debezium.time.NanoTimestamp", {LOGICAL_TIMESTAMP, 9}},
};

struct logical_type logical_type_of(struct json_value declaration) {
    struct text name = json_text(json_get(declaration, "logicalType"));
    if (name.length == 0) name = json_text(json_get(declaration, "connect.name"));
    struct logical_type type = {0};
    for (size_t i = 0; i < COUNT_OF(known_types); i++) {
        if (text_is(name, known_types[i].name)) type = known_types[i].type;
    }
    if (type.kind == LOGICAL_DECIMAL) json_to_i64(json_get(declaration, "scale"), &type.scale);
    return type;
}

void logical_put_integer(struct json_writer *json, const char *key, struct logical_type type,
                         int64_t value) {
    const int64_t first_second = -62135596800; /* Of the years 1 to 9999. */
    const int64_t last_second = 253402300799;
    if (type.kind != LOGICAL_DATE && type.kind != LOGICAL_TIMESTAMP) {
        json_put_int(json, key, value);
        return;
    }
    int64_t per_second = 1;
    for (int64_t i = 0; i < type.scale; i++) per_second *= 10;
    int64_t fraction = (value % per_second + per_second) % per_second;
    time_t seconds = value / per_second - (value % per_second < 0);
    if (type.kind == LOGICAL_DATE) seconds = MAX(MIN(value, INT32_MAX), INT32_MIN) * 86400;
    /* Debezium sends PostgreSQL's infinities as times far outside that range. */
    if (seconds < first_second || seconds > last_second) {
        json_put_string(json, key, seconds < 0 ? "-infinity" : "infinity");
        return;
    }
    struct tm at;
    gmtime_r(&seconds, &at);
    char text[128];
    int length = sprintf(text, "%04d-%02d-%02d", at.tm_year + 1900, at.tm_mon + 1, at.tm_mday);
    if (type.kind == LOGICAL_TIMESTAMP) {
        length += sprintf(text + length, "T%02d:%02d:%02d", at.tm_hour, at.tm_min, at.tm_sec);
        if (fraction) length += sprintf(text + length, ".%0*" PRId64, (int)type.scale, fraction);
        text[length++] = 'Z';
    }
    json_put_text(json, key, (struct text){text, (size_t)length});
}

/* `bytes` is a big-endian integer in two's complement. Long division by ten yields its digits from
 * the last to the first. */
static void put_decimal(struct json_writer *json, const char *key, struct text bytes,
                        int64_t scale) {
    unsigned char magnitude[DECIMAL_MAX_BYTES];
    bool negative = bytes.length && bytes.data[0] & 0x80;
    unsigned carry = negative;
    for (size_t i = bytes.length; i-- > 0; carry >>= 8) {
        carry += (unsigned char)(negative ? ~bytes.data[i] : bytes.data[i]);
        magnitude[i] = (unsigned char)carry;
    }
    char text[3 * DECIMAL_MAX_BYTES + DECIMAL_MAX_SCALE + 4];
    char *start = text + sizeof text;
    for (int64_t zeros = -scale; zeros > 0; zeros--) *--start = '0';
    size_t first = 0;
    for (int64_t digits = 0; first < bytes.length || digits <= MAX(scale, 0); digits++) {
        if (digits == scale && scale > 0) *--start = '.';
        unsigned remainder = 0;
        for (size_t i = first; i < bytes.length; i++) {
            remainder = remainder << 8 | magnitude[i];
            magnitude[i] = (unsigned char)(remainder / 10);
            remainder %= 10;
        }
        *--start = (char)('0' + remainder);
        while (first < bytes.length && magnitude[first] == 0) first++;
    }
    if (negative) *--start = '-';
    json_put_text(json, key, (struct text){start, (size_t)(text + sizeof text - start)});
}

void logical_put_bytes(struct json_writer *json, const char *key, struct logical_type type,
                       struct text bytes) {
    if (text_is(bytes, "__debezium_unavailable_value")) {
        json_put_text(json, key, bytes);
        return;
    }
    if (type.kind == LOGICAL_DECIMAL && bytes.length <= DECIMAL_MAX_BYTES &&
        type.scale >= -DECIMAL_MAX_SCALE && type.scale <= DECIMAL_MAX_SCALE) {
        put_decimal(json, key, bytes, type.scale);
        return;
    }
    bool uuid = type.kind == LOGICAL_UUID && bytes.length == 16;
    struct buffer hex = {0};
    if (!uuid) buffer_add_string(&hex, "\\x");
    for (size_t i = 0; i < bytes.length; i++) {
        if (uuid && (i == 4 || i == 6 || i == 8 || i == 10)) buffer_add_char(&hex, '-');
        buffer_add_char(&hex, "0123456789abcdef"[(unsigned char)bytes.data[i] >> 4]);
        buffer_add_char(&hex, "0123456789abcdef"[bytes.data[i] & 15]);
    }
    json_put_text(json, key, buffer_text(&hex));
    buffer_free(&hex);
}

void logical_put_float(struct json_writer *json, const char *key, float value) {
    char text[32];
    int digits = 6;
    do {
        snprintf(text, sizeof text, "%.*g", digits, (double)value);
    } while (strtof(text, NULL) != value && ++digits <= 9);
    json_put_double(json, key, strtod(text, NULL));
}
