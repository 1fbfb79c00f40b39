#pragma once

#include "connectors/text/slice.h"
