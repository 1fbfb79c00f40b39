/* Makes an image of one file that arrives in pieces. Until all of it has arrived and matches its
 * checksum there is no manifest, so a transfer that is cut off leaves nothing that opens. */
#pragma once

#include "core/base/error.h"
#include "core/base/text.h"

struct image_receiver;

/* The directory must be missing, empty, or as an interrupted transfer left it. */
enum status image_receiver_open(const char *directory, struct image_receiver **out,
                                struct error *err);
enum status image_receiver_add(struct image_receiver *receiver, struct text bytes,
                               struct error *err);

/* Completes the image if `so_far` is STATUS_OK, and else removes what was made. Frees the receiver
 * either way, and returns the outcome of all. */
enum status image_receiver_close(struct image_receiver *receiver, enum status so_far,
                                 struct error *err);
