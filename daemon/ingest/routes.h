/* The routes about the store as a whole. */
#pragma once

#include "daemon/api/call.h"

enum status handle_status(struct call *call, struct error *err);
enum status handle_sync(struct call *call, struct error *err);
enum status handle_rejected(struct call *call, struct error *err);
enum status handle_backup(struct call *call, struct error *err);
