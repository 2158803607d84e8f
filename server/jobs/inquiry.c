#include "jobs/inquiry.h"

#include "lisfind_held.h"

bool inquiry_start(inquiry *waiting, lis_client *client, const char *text, size_t length,
                   const inquiry_options *options, lis_result_fn on_result, void *context)
{
    inquiry started = {0};
    if (options->verifier != NULL) {
        started.verification = lis_verify_flow_start(
            options->verifier, text, length, &options->flow, &options->lookup, on_result, context);
    } else {
        started.lookup =
            lis_lookup_start(client, text, length, &options->lookup, on_result, context);
    }
    if (started.lookup == NULL && started.verification == NULL) {
        return false;
    }
    *waiting = started;
    return true;
}

void inquiry_cancel(inquiry *waiting)
{
    if (waiting->verification != NULL) {
        lis_verify_cancel(waiting->verification);
    } else {
        lis_lookup_cancel(waiting->lookup);
    }
}
