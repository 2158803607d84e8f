/* One look-up, with or without verification, behind one call.
 *
 * The rules are those of lis_lookup_start: the callback comes exactly once unless cancelled, maybe
 * before inquiry_start returns. The caller owns the `inquiry`, which holds no memory of its own. */
#ifndef LISFIND_JOBS_INQUIRY_H
#define LISFIND_JOBS_INQUIRY_H

#include "lisfind_held.h"

typedef struct inquiry_options {
    lis_lookup_options lookup;
    struct lis_verifier *verifier; /* NULL: do not verify */
    lis_flow flow;                 /* for verifying */
} inquiry_options;

/* A look-up that waits. Valid until its callback. */
typedef struct inquiry {
    lis_lookup *lookup;
    struct lis_verification *verification;
} inquiry;

/* Returns true and fills `waiting` when the result is still to come. Otherwise the callback has
 * run, and `waiting` is not touched, so the callback may free it. */
bool inquiry_start(inquiry *waiting, lis_client *client, const char *text, size_t length,
                   const inquiry_options *options, lis_result_fn on_result, void *context);
/* No callback follows. */
void inquiry_cancel(inquiry *waiting);

#endif
