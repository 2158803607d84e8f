/* One address or domain on its way to a result: all that comes before and after the walk. Call
 * these inside an epoch; the result's URIs last until it is left. */
#ifndef LIS_DISCOVERY_REQUEST_H
#define LIS_DISCOVERY_REQUEST_H

#include "discovery/client.h"
#include "discovery/walk.h"

struct request {
    lis_result result;
    struct subject subject;
    struct table_match rows[TABLE_ROLE_COUNT]; /* that decided, for an explanation */
    bool explain;
    bool skip_tables;
    bool urgent;
    bool tried_cache;
};

/* Both return true when DNS must decide. Otherwise the result is complete. */

/* `request->result` is from quick_answer, and the subject has only the caller's options. */
bool request_for_address(lis_core *core, struct request *request);
/* The subject borrows `wire`, and the text. */
bool request_for_domain(lis_core *core, struct request *request, lis_text text, bool same_host,
                        uint8_t wire[WIRE_NAME_SIZE]);

/* Completes the result if fresh entries of the cache are enough, and says whether they were. */
bool request_try_cache(lis_client *client, struct request *request, microseconds now);

/* Completes the result from a verdict that is not pending. */
void request_conclude(lis_client *client, struct request *request, const struct verdict *verdict,
                      ticks now);

/* The cache's answer, fresh or stale. It starts a prefetch when one is due. */
struct answer request_read_slot(lis_client *client, const struct dns_name *name, cache_slot *slot,
                                microseconds now);

#endif
