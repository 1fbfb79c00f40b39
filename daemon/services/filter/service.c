#include "daemon/services/filter/service.h"

#include "connectors/settings/filter.h"
#include "connectors/text/slice.h"
#include "core/base/shared.h"
#include "daemon/app/app.h"
#include "daemon/app/service.h"

struct published_defaults {
    struct shared shared;
    struct filter_defaults values;
};

struct filter_service {
    struct shared_slot defaults;
};

static const struct published_defaults *acquire_defaults(const struct call *call) {
    return shared_slot_acquire(&call->app->filter->defaults);
}

static enum status read_conditions(const struct call *call, struct filter *filter,
                                   struct error *err) {
    size_t named = 0;
    struct text value = {0};
    for (size_t i = 0; call_parameter(call, "require", i, &value); i++) {
        TRY(filter_check_attributes(value, "require", &named, err));
        filter_require_any(filter, value);
    }
    for (size_t i = 0; call_parameter(call, "exclude", i, &value); i++) {
        TRY(filter_check_attributes(value, "exclude", &named, err));
        filter_exclude(filter, value);
    }
    if (call_parameter(call, "without", FILTER_MAX_WITHOUT, &value)) {
        return error_set(err, STATUS_INVALID, "too many accounts in without: the limit is %d",
                         FILTER_MAX_WITHOUT);
    }
    for (size_t i = 0; call_parameter(call, "without", i, &value); i++) {
        filter_without(filter, snapshot_find_account(call->snapshot, value));
    }
    struct text duration = {0};
    double seconds = 0;
    TRY(call_text(call, "active_within", &duration, err));
    if (duration.data == NULL) return STATUS_OK;
    TRY(filter_parse_duration(duration, "active_within", &seconds, err));
    filter_active_within(filter, seconds);
    return STATUS_OK;
}

enum status call_filter(const struct call *call, struct filter *out, struct error *err) {
    struct filter filter = {.snapshot = call->snapshot};
    enum status st = read_conditions(call, &filter, err);
    if (st == STATUS_OK) {
        *out = filter;
    } else {
        filter_free(&filter);
    }
    return st;
}

enum status call_filter_with_defaults(const struct call *call, struct filter *out,
                                      struct error *err) {
    bool wanted = true;
    TRY(call_bool(call, "defaults", &wanted, err));
    TRY(call_filter(call, out, err));
    if (!wanted) return STATUS_OK;
    const struct published_defaults *published = acquire_defaults(call);
    const struct filter_defaults *defaults = &published->values;
    for (struct text lines = buffer_text(&defaults->require); lines.length > 0;) {
        filter_require_any(out, text_take_until(&lines, '\n'));
    }
    filter_exclude(out, buffer_text(&defaults->exclude));
    if (defaults->active_within_seconds > 0) {
        filter_active_within(out, defaults->active_within_seconds);
    }
    shared_release(published);
    return STATUS_OK;
}

struct filter call_reason_filter(const struct call *call) {
    struct filter filter = {.snapshot = call->snapshot};
    const struct published_defaults *published = acquire_defaults(call);
    filter_exclude(&filter, buffer_text(&published->values.exclude));
    shared_release(published);
    return filter;
}

double call_unfollow_cooldown_seconds(const struct call *call) {
    const struct published_defaults *published = acquire_defaults(call);
    double seconds = published->values.unfollow_cooldown_seconds;
    shared_release(published);
    return seconds;
}

static void destroy_defaults(void *object) {
    struct published_defaults *published = object;
    filter_defaults_free(&published->values);
    free(published);
}

static void reload(struct app *app, const struct config *config) {
    struct published_defaults *published = mem_alloc(sizeof *published);
    shared_init(&published->shared, destroy_defaults);
    struct error unused; /* Loading the configuration has checked the settings. */
    (void)filter_defaults_parse(config_values(config, &filter_config), &published->values, &unused);
    shared_slot_publish(&app->filter->defaults, published);
}

static enum status open_service(struct app *app, const struct snapshot *loaded, struct error *err) {
    (void)loaded;
    (void)err;
    app->filter = mem_alloc(sizeof *app->filter);
    app->filter->defaults = SHARED_SLOT_INIT;
    reload(app, app->config);
    return STATUS_OK;
}

static void close_service(struct app *app) {
    if (app->filter == NULL) return;
    shared_slot_publish(&app->filter->defaults, NULL);
    free(app->filter);
    app->filter = NULL;
}

const struct service filter_service = {
    .config = &filter_config,
    .open = open_service,
    .close = close_service,
    .reload = reload,
};
