#include "control/range_table.h"

#include <stdlib.h>

/* Keys hold a prefix in their upper bits, and what kind of name it is in the lowest byte. */
enum { KEY_IPV6 = 1, KEY_DOMAIN = 2, KEY_WHOLE_NETWORK = 4, KEY_KIND = 0xFF };

static uint64_t key_of_prefix(const struct dns_name *name, unsigned length)
{
    return bits_masked(name->bits, length).high | (name->family == LIS_IPV6 ? KEY_IPV6 : 0);
}

static size_t label_count(const struct dns_name *name)
{
    size_t count = 0;
    for (const uint8_t *label = name->wire; *label != 0; label += 1 + *label) {
        count++;
    }
    return count;
}

static uint64_t key_of_suffix(const struct ranges *ranges, const struct dns_name *name,
                              size_t labels)
{
    const uint8_t *suffix = name->wire;
    for (size_t count = label_count(name); count > labels; count--) {
        suffix += 1 + *suffix;
    }
    const size_t length = name->length - (size_t)(suffix - name->wire);
    return (hash_bytes(&ranges->limits->key, suffix, length) & ~(uint64_t)KEY_KIND) | KEY_DOMAIN;
}

enum { LABELS_OF_NETWORK = 2 };

static uint64_t network_key(const struct ranges *ranges, const struct dns_name *name)
{
    return name->wire != NULL ? key_of_suffix(ranges, name, LABELS_OF_NETWORK)
                              : key_of_prefix(name, name->family == LIS_IPV4 ? 16 : 32);
}

/* The name of a whole network belongs to none of its ranges, and is a range by itself. */
static uint64_t range_key(const struct ranges *ranges, const struct dns_name *name)
{
    if (name->wire != NULL) {
        return key_of_suffix(ranges, name,
                             greatest(left_of(label_count(name), 1), LABELS_OF_NETWORK));
    }
    const unsigned length = name->family == LIS_IPV4 ? 24 : 48;
    return key_of_prefix(name, length) | (name->length < length ? KEY_WHOLE_NETWORK : 0);
}

static uint64_t hash_of(const struct ranges *ranges, uint64_t key)
{
    return hash_pair(&ranges->limits->key, key, 0);
}

static struct range *find_range(struct ranges *ranges, uint64_t key)
{
    struct chained *item = *chains_bucket(&ranges->ranges, hash_of(ranges, key));
    while (item != NULL && CONTAINER_OF(item, struct range, chained)->key != key) {
        item = item->next;
    }
    return item != NULL ? CONTAINER_OF(item, struct range, chained) : NULL;
}

struct range *range_find(struct ranges *ranges, const struct dns_name *name)
{
    return find_range(ranges, range_key(ranges, name));
}

static struct network *network_for(struct ranges *ranges, uint64_t key)
{
    const uint64_t hash = hash_of(ranges, key);
    for (struct chained *item = *chains_bucket(&ranges->networks, hash); item; item = item->next) {
        struct network *network = CONTAINER_OF(item, struct network, chained);
        if (network->key == key) {
            return network;
        }
    }
    struct network *network = malloc(sizeof *network);
    if (network != NULL) {
        *network = (struct network){.chained.hash = hash, .key = key, .owner = ranges};
        list_init(&network->link);
        list_init(&network->ready);
        for (int risk = 0; risk < RISK_COUNT; risk++) {
            list_init(&network->starving[risk].link);
            list_init(&network->starving[risk].ranges);
        }
        network_speed_init(&network->speed);
        chains_add(&ranges->networks, &network->chained);
    }
    return network;
}

void network_stop_waiting(struct network *network)
{
    alarm_clear(&network->alarm);
    network->owner->paced[network->paced_by] -= network->paced_by != HOLD_NONE;
    network->paced_by = HOLD_NONE;
}

static void free_network(struct ranges *ranges, struct network *network)
{
    network_stop_waiting(network);
    list_remove(&network->link);
    for (int risk = 0; risk < RISK_COUNT; risk++) {
        list_remove(&network->starving[risk].link);
    }
    chains_remove(&ranges->networks, &network->chained);
    free(network);
}

bool range_is_network(const struct range *range)
{
    return (range->key & KEY_WHOLE_NETWORK) != 0;
}

static void count_standing(struct ranges *ranges, const struct range *range, size_t change)
{
    struct network *network = range->network;
    const enum standing standing = range->standing;
    if (standing == STANDING_ANSWERING && range_is_network(range)) {
        network->own_names_answered += change;
    } else if (standing == STANDING_ANSWERING) {
        network->answering_ranges += change;
    }
    network->lame_ranges += standing == STANDING_LAME ? change : 0;
    network->quiet_ranges += standing == STANDING_QUIET || standing == STANDING_SILENT ? change : 0;
    ranges->silent_count += standing == STANDING_SILENT ? change : 0;
}

void range_set_standing(struct ranges *ranges, struct range *range, enum standing standing)
{
    count_standing(ranges, range, (size_t)-1);
    range->standing = standing;
    count_standing(ranges, range, 1);
    if (standing != STANDING_QUIET && standing != STANDING_SILENT) {
        range->timeouts = range->address_timeouts = range->failed_probes = 0;
    }
    range->replies = 0;
}

static struct range *new_range(struct ranges *ranges, const struct dns_name *name, uint64_t key)
{
    struct range *range = malloc(sizeof *range);
    struct network *network = range != NULL ? network_for(ranges, network_key(ranges, name)) : NULL;
    if (network == NULL) {
        free(range);
        return NULL;
    }
    *range = (struct range){.chained.hash = hash_of(ranges, key), .key = key, .network = network};
    list_init(&range->link);
    list_init(&range->queue);
    chains_add(&ranges->ranges, &range->chained);
    network->range_count++;
    return range;
}

static void free_oldest_idle(struct ranges *ranges, bool silent)
{
    struct range *range = CONTAINER_OF(list_take_first(&ranges->idle[silent]), struct range, link);
    ranges->idle_count[silent]--;
    count_standing(ranges, range, (size_t)-1);
    if (--range->network->range_count == 0) {
        free_network(ranges, range->network);
    }
    chains_remove(&ranges->ranges, &range->chained);
    free(range);
}

struct range *range_enter(struct ranges *ranges, const struct dns_name *name, microseconds now)
{
    const uint64_t key = range_key(ranges, name);
    struct range *range = find_range(ranges, key);
    if (range == NULL) {
        range = new_range(ranges, name, key);
    } else if (range->tickets == 0) {
        list_remove(&range->link);
        ranges->idle_count[range->standing == STANDING_SILENT]--;
        if (now >= range->idle_since + STANDING_LIFE) {
            range_set_standing(ranges, range, STANDING_NEW);
        }
    }
    if (range != NULL) {
        range->tickets++;
    }
    return range;
}

void range_leave(struct ranges *ranges, struct range *range, microseconds now)
{
    if (--range->tickets > 0) {
        return;
    }
    const bool silent = range->standing == STANDING_SILENT;
    range->idle_since = now;
    list_move_last(&ranges->idle[silent], &range->link);
    if (++ranges->idle_count[silent] > MAX_IDLE_RANGES) {
        free_oldest_idle(ranges, silent);
    }
}

bool ranges_init(struct ranges *ranges, struct limits *limits, struct alarms *alarms)
{
    ranges->limits = limits;
    ranges->alarms = alarms;
    list_init(&ranges->ready);
    list_init(&ranges->spared);
    list_init(&ranges->idle[false]);
    list_init(&ranges->idle[true]);
    for (int risk = 0; risk < RISK_COUNT; risk++) {
        list_init(&ranges->starved[risk]);
    }
    return chains_init(&ranges->ranges) && chains_init(&ranges->networks);
}

void ranges_destroy(struct ranges *ranges)
{
    for (int silent = 0; silent < 2; silent++) {
        while (ranges->idle_count[silent] > 0) {
            free_oldest_idle(ranges, silent);
        }
    }
    chains_destroy(&ranges->ranges);
    chains_destroy(&ranges->networks);
}
