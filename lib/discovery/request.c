#include "discovery/request.h"

#include "base/text.h"
#include "discovery/flight.h"

static bool answer_from_table(lis_core *core, enum table_role role, struct request *request,
                              unsigned flags)
{
    lis_result *result = &request->result;
    if (request->skip_tables || request->subject.is_domain) {
        return false;
    }
    const struct table_match row = tables_match(&core->tables, role, &result->address);
    const unsigned shorter_than = request->subject.shorter_than;
    /* An AS row counts as shorter than any prefix. */
    if (shorter_than != 0 && row.as_number == 0 && row.prefix_length >= shorter_than) {
        return false;
    }
    request->rows[role] = row;
    if (row.uris == NULL) {
        return false;
    }
    result->status = LIS_FOUND;
    result->reason = LIS_REASON_NONE;
    result->uris = row.uris;
    result->prefix_length = row.prefix_length;
    result->flags = (uint8_t)(LIS_FLAG_STATIC | flags);
    result->ttl = 0;
    return true;
}

static void end_without_lis(lis_core *core, struct request *request, lis_status status,
                            lis_reason reason)
{
    request->result.status = (uint8_t)status;
    request->result.reason = (uint8_t)reason;
    answer_from_table(core, TABLE_FALLBACK, request, status == LIS_FAILED ? LIS_FLAG_DEGRADED : 0);
}

bool request_for_address(lis_core *core, struct request *request)
{
    const lis_address *address = &request->result.address;
    if (address->family == 0 || answer_from_table(core, TABLE_OVERRIDE, request, 0)) {
        return false;
    }
    enum view view = VIEW_PUBLIC;
    if (lis_address_is_private(address)) {
        if (resolvers_for(&core->resolvers, VIEW_PRIVATE)->count > 0) {
            view = VIEW_PRIVATE;
        } else if (!core->inside_private_network) {
            end_without_lis(core, request, LIS_NOT_FOUND, LIS_REASON_PRIVATE_ADDRESS);
            return false;
        }
    }
    request->subject.name =
        name_of_prefix(bits_of(address), address->family, family_width(address->family), view);
    request->subject.require_dnssec = core->require_dnssec;
    request->subject.trust_nxdomain = core->trust_nxdomain;
    return true;
}

bool request_for_domain(lis_core *core, struct request *request, lis_text text, bool same_host,
                        uint8_t wire[WIRE_NAME_SIZE])
{
    text = text_trim(text);
    request->result = (lis_result){.text = text,
                                   .status = LIS_INVALID,
                                   .reason = LIS_REASON_NOT_A_DOMAIN,
                                   .prefix_length = LIS_NO_PREFIX};
    const size_t length = wire_of_domain(text, wire);
    if (length == 0) {
        return false;
    }
    text_take_suffix(&text, TEXT("."));
    request->subject = (struct subject){.name = name_of_wire(&core->cache.key, wire, length),
                                        .is_domain = true,
                                        .only_host = text_before(text, same_host ? text.length : 0),
                                        .require_dnssec = core->require_dnssec};
    return true;
}

static lis_reason reason_for(enum outcome failure)
{
    switch (failure) {
    case OUTCOME_UNKNOWN:
    case OUTCOME_TIMEOUT:
        return LIS_REASON_TIMEOUT;
    case OUTCOME_OVERLOADED:
        return LIS_REASON_OVERLOADED;
    case OUTCOME_NOT_VALIDATED:
        return LIS_REASON_NOT_VALIDATED;
    case OUTCOME_LIMIT:
        return LIS_REASON_DELEGATION_LIMIT;
    default:
        return LIS_REASON_DNS_ERROR;
    }
}

void request_conclude(lis_client *client, struct request *request, const struct verdict *verdict,
                      ticks now)
{
    lis_result *result = &request->result;
    const bool failed = verdict->failure != OUTCOME_UNKNOWN;
    client_tally(client, TALLY_DELEGATION_LIMIT_HITS, verdict->hit_limit);
    /* A no that is past its TTL is no definite no. */
    if (verdict->count == 0 && (failed || verdict->stale)) {
        end_without_lis(client->core, request, LIS_FAILED, reason_for(verdict->failure));
        return;
    }
    if (verdict->count > 0) {
        result->uris = verdict->shared != NULL
                           ? verdict->shared
                           : client_compose(client, verdict->uris, verdict->count);
        if (result->uris == NULL) {
            end_without_lis(client->core, request, LIS_FAILED, LIS_REASON_OVERLOADED);
            return;
        }
        result->status = LIS_FOUND;
        result->reason = LIS_REASON_NONE;
        result->prefix_length = verdict->prefix_length;
    }
    const bool rests_on_a_record = verdict->expiry != UINT32_MAX;
    result->ttl = rests_on_a_record ? seconds_left(verdict->expiry, now) : 0;
    result->flags = (verdict->stale ? LIS_FLAG_STALE : 0) | (failed ? LIS_FLAG_DEGRADED : 0) |
                    (rests_on_a_record && verdict->secure && !failed ? LIS_FLAG_DNSSEC : 0);
    if (verdict->count == 0) {
        end_without_lis(client->core, request, LIS_NOT_FOUND, LIS_REASON_NO_RECORD);
    }
}

struct answer request_read_slot(lis_client *client, const struct dns_name *name, cache_slot *slot,
                                microseconds now)
{
    const uint64_t word = slot_read(slot);
    const struct answer answer = cache_answer(&client->core->cache, word, ticks_at(now));
    if (answer.origin == ORIGIN_CACHE && !slot_is_young(word, ticks_at(now)) && !client->closing &&
        client->prefetches < MAX_PREFETCHES && slot_claim_prefetch(slot, word)) {
        flights_prefetch(client, name, now);
    }
    return answer;
}

enum { MAX_USES_COUNTED = 32 };

struct cache_source {
    struct source source;
    lis_client *client;
    microseconds now;
    size_t used_count;
    cache_slot *used[MAX_USES_COUNTED];
};

static struct answer known_in_cache(struct source *source, const struct dns_name *name)
{
    struct cache_source *self = CONTAINER_OF(source, struct cache_source, source);
    cache_slot *slot = cache_find(&self->client->core->cache, name);
    const struct answer answer = request_read_slot(self->client, name, slot, self->now);
    if (answer.origin != ORIGIN_CACHE) {
        return (struct answer){0};
    }
    if (self->used_count < MAX_USES_COUNTED) {
        self->used[self->used_count++] = slot;
    }
    return answer;
}

static struct answer not_in_cache(struct source *source, const struct dns_name *name)
{
    (void)source;
    (void)name;
    return (struct answer){0};
}

bool request_try_cache(lis_client *client, struct request *request, microseconds now)
{
    struct cache_source cache;
    /* A call walks on, to count a use of each name that it will rest on. */
    cache.source = (struct source){
        .known = known_in_cache, .need = not_in_cache, .asks_nothing = !request->urgent};
    cache.client = client;
    cache.now = now;
    cache.used_count = 0;
    struct verdict verdict;
    walk(&request->subject, &cache.source, &verdict);
    /* A one-off scan reads each /24 many times, which must not make it look popular. So a batch
     * counts a use only when the cache answered the whole address. */
    for (size_t i = 0; i < cache.used_count && (request->urgent || !verdict.pending); i++) {
        slot_count_use(cache.used[i]);
    }
    if (!verdict.pending) {
        request_conclude(client, request, &verdict, ticks_at(now));
    }
    request->tried_cache = true;
    return !verdict.pending;
}
