#include "jobs/query.h"

bool query_start(query *waiting, lis_client *client, const char *text, size_t length,
                 const query_options *options, lis_result_fn on_result, void *context)
{
    lis_lookup *lookup =
        lis_lookup_start(client, text, length, &options->lookup, on_result, context);
    if (lookup == NULL) {
        return false;
    }
    *waiting = (query){.lookup = lookup};
    return true;
}

void query_cancel(query *waiting)
{
    lis_lookup_cancel(waiting->lookup);
}
