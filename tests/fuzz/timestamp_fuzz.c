/* Any time that is accepted can be written, and read back. */
#include <stdlib.h>

#include "connectors/text/timestamp.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    int64_t ms = 0;
    int64_t again = 0;
    if (!timestamp_parse((struct text){(const char *)data, size}, &ms)) return 0;
    struct timestamp_text written = timestamp_format(ms);
    if (!timestamp_parse(text_of(written.string), &again) || again != ms) abort();
    return 0;
}
