/* The routes that speak for every service at once. */
#pragma once

#include "daemon/http/call.h"

enum status handle_status(struct call *call, struct error *err);
enum status handle_sync(struct call *call, struct error *err);
