#pragma once

#include "connectors/tables/cells.h"
#include "connectors/tables/topics.h"
#include "core/base/csv.h"

#define cell_unguard csv_without_guard
