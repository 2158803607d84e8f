/* A single look-up takes the shortest way that can answer it: the hot path, the tables, a walk over
 * the cache, and only then a look-up that waits. */
#include "discovery/explain.h"
#include "discovery/lookup.h"
#include "discovery/quick.h"

#define DEFAULT_DEADLINE (1000 * MILLISECOND)

static struct lookup_terms terms_for(const lis_core *core, const lis_lookup_options *options,
                                     microseconds now)
{
    const microseconds usual = options->bulk ? NEVER : now + DEFAULT_DEADLINE;
    return (struct lookup_terms){
        .deadline = options->deadline_ms != 0 ? now + options->deadline_ms * MILLISECOND : usual,
        .patience = options->bulk ? core->address_timeout : NEVER};
}

static void answer_without_dns(lis_client *client, struct request *request, lis_result_fn on_result,
                               void *context)
{
    struct explanation explanation = {0};
    if (request->explain) {
        explanation_attach(&explanation, &client->core->policy, request, 0);
    }
    client_tally(client, TALLY_HITS, 1);
    on_result(context, &request->result);
    explanation_destroy(&explanation);
}

static lis_lookup *start_slowly(lis_client *client, const lis_result *read, lis_text text,
                                const lis_lookup_options *options, lis_result_fn on_result,
                                void *context, microseconds now)
{
    lis_core *core = client->core;
    uint8_t wire[WIRE_NAME_SIZE];
    struct request request = {.result = *read,
                              .subject.shorter_than = options->shorter_than,
                              .explain = options->explain,
                              .skip_tables = options->skip_tables,
                              .urgent = !options->bulk};
    const bool needs_dns = options->domain
                               ? request_for_domain(core, &request, text, options->same_host, wire)
                               : request_for_address(core, &request);
    request.subject.best_uri_only = (options->shortcuts & LIS_SHORTCUT_BEST_URI) != 0;
    if (!needs_dns || (!request.explain && request_try_cache(client, &request, now))) {
        answer_without_dns(client, &request, on_result, context);
        return NULL;
    }
    struct lookup_terms terms = terms_for(core, options, now);
    terms.on_result = on_result;
    terms.context = context;
    return lookup_begin(client, &request, &terms, now);
}

lis_lookup *lis_lookup_start(lis_client *client, const char *text, size_t length,
                             const lis_lookup_options *options, lis_result_fn on_result,
                             void *context)
{
    static const lis_lookup_options defaults;
    options = options != NULL ? options : &defaults;
    const lis_text given = {length > 0 ? text : "", length};
    const microseconds now = client_now(client);

    lis_lookup *lookup = NULL;
    epoch_enter(&client->core->epochs, &client->reader);
    struct quick quick = quick_begin(client, now);
    quick.usable &= !options->domain && !options->explain && options->shorter_than == 0;
    if (options->skip_tables) {
        quick.tables[TABLE_OVERRIDE] = quick.tables[TABLE_FALLBACK] = NULL;
    }
    lis_result result;
    if (quick_answer(&quick, &given, 1, &result) != 0) {
        client_tally(client, TALLY_HITS, 1);
        on_result(context, &result);
    } else {
        lookup = start_slowly(client, &result, given, options, on_result, context, now);
    }
    epoch_leave(&client->reader);
    return lookup;
}
