/* Serves the web console's files. The page reads everything else from the public API. */
#include "daemon/app/service.h"
#include "daemon/app/app.h"
#include "daemon/console/assets.h"
#include "daemon/console/neighbours.h"

/* Only the console's own files run, they reach only this daemon, and no string becomes markup. */
#define SAFETY_HEADERS                                                                             \
    "Content-Security-Policy: default-src 'none'; script-src 'self'; style-src 'self'; "           \
    "img-src 'self'; connect-src 'self'; base-uri 'none'; form-action 'none'; "                    \
    "frame-ancestors 'none'; require-trusted-types-for 'script'\r\n"                               \
    "X-Content-Type-Options: nosniff\r\n"                                                          \
    "Referrer-Policy: no-referrer\r\n"

struct console_settings {
    bool enabled;
};

static const struct config_key keys[] = {
    {.name = "console.enabled",
     .type = CONFIG_BOOL,
     .offset = offsetof(struct console_settings, enabled),
     .fallback = "true",
     .help = "Whether to serve the read-only web console at /console/"},
    {0},
};

static const struct config_table console_config = {keys, sizeof(struct console_settings), NULL};

static enum status check_enabled(struct call *call, struct error *err) {
    const struct console_settings *settings = config_values(call->app->config, &console_config);
    if (settings->enabled) return STATUS_OK;
    call->error_code = "unknown_route";
    return error_set(err, STATUS_NOT_FOUND, "the console is turned off: see console.enabled");
}

/* The address is relative, so that it also holds under a proxy's path prefix. */
static enum status handle_redirect(struct call *call, struct error *err) {
    TRY(check_enabled(call, err));
    call->http_status = 302;
    call->headers = "Location: console/\r\n";
    call->content_type = "text/plain";
    buffer_add_string(call->json.out,
                      "The console is at /console/, and the API at /openapi.json.\n");
    return STATUS_OK;
}

static enum status send_asset(struct call *call, const struct console_asset *asset,
                              const char *headers) {
    call->content_type = asset->content_type;
    call->headers = headers;
    buffer_append(call->json.out, asset->bytes, asset->length);
    return STATUS_OK;
}

static enum status handle_page(struct call *call, struct error *err) {
    TRY(check_enabled(call, err));
    return send_asset(call, &console_assets[0], SAFETY_HEADERS "Cache-Control: no-cache\r\n");
}

static enum status handle_file(struct call *call, struct error *err) {
    TRY(check_enabled(call, err));
    struct text name = call_segment(call, "file");
    for (const struct console_asset *asset = &console_assets[1]; asset->name; asset++) {
        if (!text_is(name, asset->name)) continue;
        return send_asset(call, asset,
                          SAFETY_HEADERS "Cache-Control: max-age=31536000, immutable\r\n");
    }
    return error_set(err, STATUS_NOT_FOUND, "the console has no file %s", text_quote(name).string);
}

static const struct route routes[] = {
    {.method = "GET", .path = "/", .access = ACCESS_PAGE, .handle = handle_redirect},
    {.method = "GET", .path = "/console", .access = ACCESS_PAGE, .handle = handle_redirect},
    {.method = "GET", .path = "/console/", .access = ACCESS_PAGE, .handle = handle_page},
    {.method = "GET", .path = "/console/{file}", .access = ACCESS_PAGE, .handle = handle_file},
    {.method = "GET",
     .path = "/v1/accounts/{id}/neighbours",
     .parameters = ROUTE_PARAMETERS("k"),
     .handle = neighbours_handle},
    {0},
};

const struct service console_service = {.config = &console_config, .routes = routes};
