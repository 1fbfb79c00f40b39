#pragma once

#include "connectors/text/timestamp.h"
