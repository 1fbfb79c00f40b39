/* GET /v1/export/...: one consistent state, streamed. */
#pragma once

#include "daemon/http/call.h"

#define JSON_LINES_TYPE "application/x-ndjson"

enum status handle_export_follows(struct call *call, struct error *err);
enum status handle_export_accounts(struct call *call, struct error *err);
enum status handle_export_topics(struct call *call, struct error *err);

/* Events that rebuild the whole state in an empty daemon. */
enum status handle_export_events(struct call *call, struct error *err);
