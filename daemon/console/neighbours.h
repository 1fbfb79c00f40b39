/* GET /v1/accounts/{id}/neighbours: a few of an account's neighbours, and the follows among them.
 */
#pragma once

#include "daemon/http/call.h"

enum status neighbours_handle(struct call *call, struct error *err);
