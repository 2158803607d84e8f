#include "resolver/resolvers.h"

#include <stdio.h>
#include <stdlib.h>

#define SILENCE_UNTIL_DOWN (2 * SECOND)
/* Probes come quickly at first, since a restart is over in a moment. */
#define QUICK_PROBE_INTERVAL (100 * MILLISECOND)
#define PROBE_INTERVAL (500 * MILLISECOND)

static bool is_same_endpoint(const struct endpoint *a, const struct endpoint *b)
{
    return a->address.family == b->address.family && a->address.port == b->address.port &&
           a->scope == b->scope && bits_equal(bits_of(&a->address), bits_of(&b->address));
}

static struct resolver *resolver_at(struct resolvers *resolvers, const struct endpoint *endpoint,
                                    enum view view)
{
    struct resolver *resolver = resolvers->newest;
    while (resolver != NULL &&
           (resolver->view != view || !is_same_endpoint(&resolver->endpoint, endpoint))) {
        resolver = resolver->older;
    }
    if (resolver == NULL && (resolver = calloc(1, sizeof *resolver)) != NULL) {
        resolver->endpoint = *endpoint;
        resolver->view = view;
        capacity_init(&resolver->capacity);
        resolver->older = resolvers->newest;
        resolvers->newest = resolver;
    }
    return resolver;
}

/* An earlier list is used again, so that reloads take no more memory. */
static struct resolver_list *list_of(struct resolvers *resolvers, const struct endpoints *endpoints,
                                     enum view view)
{
    struct resolver_list wanted = {.older = resolvers->newest_list};
    for (size_t i = 0; i < endpoints->count; i++) {
        struct resolver *resolver = resolver_at(resolvers, &endpoints->items[i], view);
        if (resolver == NULL) {
            return NULL;
        }
        size_t at = 0;
        while (at < wanted.count && wanted.items[at] != resolver) {
            at++;
        }
        wanted.items[at] = resolver;
        wanted.count += at == wanted.count;
    }
    struct resolver_list *list = resolvers->newest_list;
    while (list != NULL && memcmp(list->items, wanted.items, sizeof wanted.items) != 0) {
        list = list->older;
    }
    if (list == NULL && (list = malloc(sizeof *list)) != NULL) {
        *list = wanted;
        resolvers->newest_list = list;
    }
    return list;
}

bool resolvers_set(struct resolvers *resolvers, const struct endpoints endpoints[VIEW_COUNT])
{
    struct resolver_list *lists[VIEW_COUNT];
    for (int view = 0; view < VIEW_COUNT; view++) {
        lists[view] = list_of(resolvers, &endpoints[view], view);
        if (lists[view] == NULL) {
            return false;
        }
    }
    for (int view = 0; view < VIEW_COUNT; view++) {
        atomic_store(&resolvers->lists[view], lists[view]);
    }
    return true;
}

void resolvers_destroy(struct resolvers *resolvers)
{
    for (struct resolver *resolver = resolvers->newest, *older; resolver; resolver = older) {
        older = resolver->older;
        capacity_destroy(&resolver->capacity);
        free(resolver);
    }
    for (struct resolver_list *list = resolvers->newest_list, *older; list; list = older) {
        older = list->older;
        free(list);
    }
}

static lis_resolver_stats stats_of(struct resolver *resolver)
{
    const lis_address *address = &resolver->endpoint.address;
    const bool ipv4 = address->family == LIS_IPV4;
    const struct offer offer =
        capacity_offer(&resolver->capacity, atomic_load(&resolver->last_reply));
    lis_resolver_stats stats = {
        .is_private = resolver->view == VIEW_PRIVATE,
        .is_loopback =
            ipv4 ? address->bytes[0] == 127 : bits_equal(bits_of(address), (struct bits){0, 1}),
        .up = !resolver_is_down(resolver),
        .round_trip_us = (uint32_t)least(atomic_load(&resolver->round_trip), UINT32_MAX),
        .queries = atomic_load(&resolver->queries),
        .replies = atomic_load(&resolver->replies),
        .errors = atomic_load(&resolver->errors),
        .timeouts = atomic_load(&resolver->timeouts),
        .probes = atomic_load(&resolver->probes),
        .load = offer.load + atomic_load(&resolver->capacity.discount),
        .batch_window = offer.window,
        .batch_rate = (uint64_t)offer.rate,
    };
    char host[LIS_ADDRESS_TEXT_SIZE];
    lis_address_format(address, host);
    snprintf(stats.address, sizeof stats.address, ipv4 ? "%s:%u" : "[%s]:%u", host, address->port);
    return stats;
}

void resolvers_fill_stats(struct resolvers *resolvers, lis_stats *stats)
{
    stats->retries = atomic_load(&resolvers->retries);
    stats->hedges = atomic_load(&resolvers->hedges);
    stats->tcp_fallbacks = atomic_load(&resolvers->tcp_fallbacks);
    for (int view = 0; view < VIEW_COUNT; view++) {
        const struct resolver_list *list = resolvers_for(resolvers, view);
        for (size_t i = 0; i < list->count; i++) {
            stats->resolvers[stats->resolver_count++] = stats_of(list->items[i]);
        }
    }
}

void resolver_note_reply(struct resolver *resolver, microseconds sent_at, microseconds now)
{
    const microseconds before = atomic_load_explicit(&resolver->last_reply, memory_order_relaxed);
    atomic_store_explicit(&resolver->last_reply, now, memory_order_relaxed);
    const enum health health = atomic_load(&resolver->health);
    if (health == HEALTH_UP) {
        return;
    }
    const bool restarted = health == HEALTH_UNREACHABLE;
    /* A resolver that answers the first probe was never away: only a zone was silent. */
    if (health != HEALTH_SUSPECT ||
        sent_at >= atomic_load(&resolver->missed_since) + QUICK_PROBE_INTERVAL) {
        atomic_store(&resolver->went_away_at, restarted ? 0 : before);
        atomic_store(&resolver->came_back_at, now);
    }
    if (health != HEALTH_SUSPECT) {
        capacity_note_return(&resolver->capacity, restarted);
    }
    atomic_store(&resolver->next_probe, 0);
    atomic_store(&resolver->health, HEALTH_UP);
}

bool resolver_may_hold(struct resolver *resolver, microseconds sent_at)
{
    const microseconds reply_due = sent_at + 2 * atomic_load(&resolver->round_trip);
    if (resolver_is_down(resolver) && reply_due >= atomic_load(&resolver->last_reply)) {
        return false;
    }
    return reply_due < atomic_load(&resolver->went_away_at) ||
           sent_at >= atomic_load(&resolver->came_back_at);
}

void resolver_note_round_trip(struct resolver *resolver, microseconds round_trip)
{
    const microseconds old = atomic_load_explicit(&resolver->round_trip, memory_order_relaxed);
    const microseconds smoothed = old == 0 ? round_trip : (7 * old + round_trip) / 8;
    atomic_store_explicit(&resolver->round_trip, greatest(smoothed, 1), memory_order_relaxed);
}

void resolver_note_silence(struct resolver *resolver, microseconds sent_at, microseconds now)
{
    unsigned up = HEALTH_UP;
    if (atomic_load(&resolver->last_reply) <= sent_at && atomic_load(&resolver->health) == up) {
        atomic_store(&resolver->missed_since, now);
        atomic_compare_exchange_strong(&resolver->health, &up, HEALTH_SUSPECT);
    }
}

void resolver_note_unreachable(struct resolver *resolver, microseconds now)
{
    if (atomic_load(&resolver->health) == HEALTH_UP) {
        atomic_store(&resolver->missed_since, now);
        atomic_store(&resolver->next_probe, now + QUICK_PROBE_INTERVAL);
    }
    atomic_store(&resolver->health, HEALTH_UNREACHABLE);
}

bool resolver_claim_probe(struct resolver *resolver, microseconds now)
{
    const bool is_overdue = now >= atomic_load(&resolver->missed_since) + SILENCE_UNTIL_DOWN;
    const microseconds next = now + (is_overdue ? PROBE_INTERVAL : QUICK_PROBE_INTERVAL);
    microseconds due = atomic_load(&resolver->next_probe);
    if (due > now || !atomic_compare_exchange_strong(&resolver->next_probe, &due, next)) {
        return false;
    }
    unsigned suspect = HEALTH_SUSPECT;
    if (is_overdue) {
        atomic_compare_exchange_strong(&resolver->health, &suspect, HEALTH_SILENT);
    }
    count_one(&resolver->probes);
    return true;
}
