/* An image's file or manifest, as a faulty writer would leave it: with a checksum that matches. */
#include "core/image/manifest.h"
#include "tests/support/image_use.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    char *aligned = memcpy(mem_alloc(size), data, size);
    struct manifest manifest = {0};
    struct error err;
    manifest_parse((struct text){aligned, size}, &manifest, &err);
    free(manifest.files);
    image_use((struct text){aligned, size});
    free(aligned);
    return 0;
}
