/* Discovery as the settings describe it, for the subcommands. A call that fails has said why on
 * standard error and leaves nothing to close. */
#ifndef LISFIND_CLI_FINDER_H
#define LISFIND_CLI_FINDER_H

#include "settings/settings.h"

#include <uv.h>

/* The core and one loop on it. It must not move once open. */
typedef struct finder {
    uv_loop_t loop;
    lis_core *core;
    lis_client *client;
    lis_held *held; /* these two are NULL unless verification was asked for */
    lis_verifier *verifier;
} finder;

/* Opens a core with the settings' tables. Sends nothing. */
bool finder_open(finder *self, const settings *values, bool verify);
/* Close your own handles first. Runs the loop until all is closed. */
void finder_close(finder *self);

/* The same without a loop. `held` stays NULL unless `verify` is set. */
bool core_open(lis_core **core, lis_held **held, const settings *values, bool verify);
void core_close(lis_core *core, lis_held *held);
void warn_of_remote_resolvers(lis_core *core);

#endif
