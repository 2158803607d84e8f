/* One look-up, with or without verification, behind one call.
 *
 * The rules are those of lis_lookup_start: the callback comes exactly once unless cancelled, maybe
 * before query_start returns. The caller owns the `query`, which holds no memory of its own. */
#ifndef JOBS_QUERY_H
#define JOBS_QUERY_H

#include "lisfind.h"

struct lis_verifier;
struct lis_verification;

typedef struct query_options {
    lis_lookup_options lookup;
    struct lis_verifier *verifier; /* NULL: do not verify */
} query_options;

/* A look-up that waits. Valid until its callback. */
typedef struct query {
    lis_lookup *lookup;
    struct lis_verification *verification;
} query;

/* Returns true and fills `waiting` when the result is still to come. Otherwise the callback has
 * run, and `waiting` is not touched, so the callback may free it. */
bool query_start(query *waiting, lis_client *client, const char *text, size_t length,
                 const query_options *options, lis_result_fn on_result, void *context);
/* No callback follows. */
void query_cancel(query *waiting);

#endif
