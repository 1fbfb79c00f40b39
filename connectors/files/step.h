/* What came of trying to take one row or value from the front of a window. */
#pragma once

enum step {
    STEP_TAKEN,
    STEP_SKIPPED,  /* A blank line, a comment, a header. */
    STEP_REJECTED, /* Passed over, with a reason. */
    STEP_STARVED,  /* The window must be extended first. */
    STEP_FAILED,   /* The rest of the file cannot be read. */
};
