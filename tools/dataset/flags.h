/* The flags of every command that reads files. They fill a struct file_options:
 *     OPTIONS_FROM(file_flags, struct my_options, files) */
#pragma once

#include "connectors/files/options.h"
#include "tools/client/command.h"

extern const struct command_option file_flags[];
