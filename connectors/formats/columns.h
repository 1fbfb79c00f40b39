#pragma once

#include "connectors/tables/columns.h"

#define columns_find columns_by_words
