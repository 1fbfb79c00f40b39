/* The input is a schema, a newline and a datum. Whatever is accepted gives valid JSON. */
#include <sanitizer/lsan_interface.h>
#include <stdlib.h>

#include "connectors/avro/framing.h"
#include "connectors/formats/json.h"
#include "connectors/text/slice.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    struct text datum = {(const char *)data, size};
    struct text schema_text = text_take_until(&datum, '\n');
    struct error err;
    struct frame_decoder without_registry = {0};
    frame_check_unframed(datum, &err);
    frame_decode(&without_registry, &(struct event_message){.value = datum}, &err);

    struct datum_schema *schema = NULL;
    __lsan_disable(); /* The Avro library leaks when it refuses a schema. */
    enum status st = datum_schema_compile(schema_text, &schema, &err);
    __lsan_enable();
    if (st != STATUS_OK) return 0;
    struct buffer json = {0};
    struct json_parser *parser = json_parser_create();
    struct json_value root;
    if (datum_to_json(schema, datum, &json, &err) == STATUS_OK &&
        json_parse(parser, buffer_text(&json), &root, &err) != STATUS_OK)
        abort();
    json_parser_destroy(parser);
    buffer_free(&json);
    datum_schema_destroy(schema);
    return 0;
}
