/* Taxonomies from an operator's file or from WordNet. Errors name the file, the line and the cause.
 */
#pragma once

#include "core/base/buffer.h"
#include "core/topic/taxonomy.h"

enum { TAXONOMY_FILE_MAX_BYTES = 256 << 20 };

/* Lines of `child<TAB>parent`, normalised like any topic. Empty lines, and lines that start with
 * '#' and have no tab, are skipped. */
enum status taxonomy_read_file(const char *path, struct taxonomy **out, struct error *err);
enum status taxonomy_parse(struct text contents, struct taxonomy **out, struct error *err);

/* Each word means its first sense, unless an item such as "rock:2" pins another. */
struct pinned_senses {
    const char *const *items;
    size_t count;
};

/* WordNet's nouns, from data.noun and index.noun in the directory. */
enum status wordnet_read(const char *directory, struct pinned_senses pins, struct taxonomy **out,
                         struct error *err);
enum status wordnet_parse(struct text data, struct text index, struct pinned_senses pins,
                          struct taxonomy **out, struct error *err);

/* For both readers. */

/* Appends the whole file. */
enum status taxonomy_read_bytes(const char *path, struct buffer *out, struct error *err);

/* Finishes the taxonomy and hands it over if all is well, or else destroys it. */
enum status taxonomy_end_parse(struct taxonomy *taxonomy, enum status st, struct taxonomy **out,
                               struct error *err);
