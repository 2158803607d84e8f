/* Runs one job from a descriptor or a list to standard output. The loop never waits for either end:
 * if it did, replies would lie unread, and their addresses would time out. */
#ifndef LISFIND_CLI_LOOKUP_PIPELINE_H
#define LISFIND_CLI_LOOKUP_PIPELINE_H

#include "cli/finder.h"
#include "jobs/job.h"

typedef struct pipeline_input {
    lis_strings addresses; /* when there are none, the descriptor is read */
    int descriptor;        /* stays the caller's */
    const char *name;      /* for messages */
    bool show_progress;
} pipeline_input;

/* Sets the callbacks of `options` itself. Returns the exit code, having complained of any fault. */
int pipeline_run(finder *discovery, const pipeline_input *input, job_options options);

#endif
