#include "daemon/kafka/intake.h"

#include "connectors/system/clock.h"
#include "core/base/codec.h"
#include "daemon/kafka/dead_letters.h"

void intake_reject(struct intake *intake, const struct event_message *message, const char *origin,
                   const char *reason) {
    if (intake->rejection_count == 2 * REJECTIONS_KEPT) {
        intake->rejection_count = REJECTIONS_KEPT;
        memcpy(intake->rejections, intake->rejections + REJECTIONS_KEPT,
               REJECTIONS_KEPT * sizeof *intake->rejections);
    }
    MEM_RESERVE(intake->rejections, intake->rejection_capacity, intake->rejection_count + 1);
    intake->rejections[intake->rejection_count++] =
        rejection_make(clock_wall_ms(), origin, reason, message->value);
    struct dead_letters *letters = intake->stream->dead_letters;
    if (letters) dead_letters_send(letters, message, origin, reason, intake->control);
}

void intake_add_position(struct intake *intake, struct text key, struct text value) {
    encode_text(&intake->encoded_positions, key);
    encode_text(&intake->encoded_positions, value);
}

static size_t list_positions(struct intake *intake) {
    if (feed_has_losses(intake->losses)) {
        struct buffer value = {0};
        loss_count_encode(intake->loss_count, intake->losses, &value);
        intake_add_position(intake, text_of(intake->loss_count->key), buffer_text(&value));
        buffer_free(&value);
    }
    size_t count = 0;
    struct decoder in = decoder_of(buffer_text(&intake->encoded_positions));
    for (; decoder_left(&in); count++) {
        MEM_RESERVE(intake->positions, intake->position_capacity, count + 1);
        intake->positions[count].key = decode_text(&in);
        intake->positions[count].value = decode_text(&in);
    }
    return count;
}

enum status intake_submit(struct intake *intake, struct error *err) {
    struct dead_letters *letters = intake->stream->dead_letters;
    if (letters && intake->events.rejected) {
        dead_letters_flush(letters, intake->control);
        TRY(control_status(intake->control, err));
    }
    size_t position_count = list_positions(intake);
    intake->submission = (struct submission){.events = &intake->events,
                                             .positions = intake->positions,
                                             .position_count = position_count,
                                             .rejections = intake->rejections,
                                             .rejection_count = intake->rejection_count};
    intake_retry(intake);
    return STATUS_OK;
}

void intake_retry(struct intake *intake) {
    writer_submit(intake->stream->app->writer, &intake->submission);
}

enum status intake_wait(struct intake *intake, struct error *err) {
    TRY(writer_wait(intake->stream->app->writer, &intake->submission, err));
    if (feed_has_losses(intake->losses)) loss_count_add(intake->loss_count, intake->losses);
    return STATUS_OK;
}

enum status intake_commit(struct intake *intake, struct error *err) {
    TRY(intake_submit(intake, err));
    return intake_wait(intake, err);
}

void intake_clear(struct intake *intake) {
    event_batch_clear(&intake->events);
    intake->losses = (struct feed_losses){0};
    intake->rejection_count = 0;
    intake->encoded_positions.length = 0;
}

void intake_free(struct intake *intake) {
    event_batch_free(&intake->events);
    free(intake->rejections);
    free(intake->positions);
    buffer_free(&intake->encoded_positions);
    *intake = (struct intake){
        .stream = intake->stream, .loss_count = intake->loss_count, .control = intake->control};
}
