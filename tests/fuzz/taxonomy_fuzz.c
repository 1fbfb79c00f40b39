/* An operator's taxonomy file; or, split at NUL bytes, WordNet's data, its index and a pin. */
#include <assert.h>

#include "connectors/taxonomy/taxonomy_file.h"
#include "connectors/text/slice.h"
#include "core/base/buffer.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void use_and_destroy(struct taxonomy *taxonomy) {
    uint32_t a = taxonomy_find(taxonomy, text_of("a"));
    uint32_t b = taxonomy_find(taxonomy, text_of("b"));
    double similarity = taxonomy_similarity(taxonomy, a, b);
    assert(similarity >= 0 && similarity <= 1);
    assert(similarity == taxonomy_similarity(taxonomy, b, a));
    assert(a == NO_ID || taxonomy_similarity(taxonomy, a, a) == 1);
    taxonomy_destroy(taxonomy);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    struct text rest = {(const char *)data, size};
    struct taxonomy *taxonomy = NULL;
    struct error err;
    if (taxonomy_parse(rest, &taxonomy, &err) == STATUS_OK) use_and_destroy(taxonomy);

    struct text synsets = text_take_until(&rest, '\0');
    struct text index = text_take_until(&rest, '\0');
    struct buffer pin = {0};
    buffer_add_text(&pin, rest);
    const char *item = buffer_string(&pin);
    struct pinned_senses pins = {&item, rest.length > 0};
    if (wordnet_parse(synsets, index, pins, &taxonomy, &err) == STATUS_OK)
        use_and_destroy(taxonomy);
    buffer_free(&pin);
    return 0;
}
