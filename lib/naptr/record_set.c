#include "naptr/record_set.h"

#include "base/text.h"
#include "naptr/rule.h"
#include "naptr/uri_list.h"

#include <stdlib.h>

static bool is_usable(const struct rule *rule)
{
    return rule->kind != RULE_MALFORMED && rule->kind != RULE_SKIPPED;
}

static size_t count_usable(struct rule_reader reader)
{
    size_t count = 0;
    for (struct rule rule; rule_read_next(&reader, &rule);) {
        count += is_usable(&rule);
    }
    return count;
}

/* `characters` has room for every URI, each being shorter than its record. */
static void read_leads(struct record_set *set, struct rule_reader reader,
                       const struct hash_key *key, char *characters)
{
    bool malformed = false;
    for (struct rule rule; rule_read_next(&reader, &rule);) {
        malformed = malformed || rule.kind == RULE_MALFORMED;
        if (rule.kind == RULE_URI) {
            set->leads[set->lead_count++].uri = (lis_text){characters, rule.uri_length};
            characters = mempcpy(characters, rule.uri, rule.uri_length);
        } else if (is_usable(&rule)) {
            set->leads[set->lead_count++].target =
                name_of_wire(key, rule.replacement.at, rule.replacement.left);
            set->delegates = true;
        }
    }
    set->is_alias = reader.is_alias;
    set->unreadable = malformed && set->lead_count == 0;
}

/* Makes the shared list and points the leads into it. Drops repeats, and any past MAX_URIS. */
static bool share_uris(struct record_set *set)
{
    lis_text uris[MAX_URIS];
    size_t count = 0;
    size_t kept = 0;
    for (size_t i = 0; i < set->lead_count; i++) {
        const size_t before = count;
        if (set->leads[i].uri.length > 0 && count < MAX_URIS) {
            uris_add_distinct(uris, &count, set->leads[i].uri);
        }
        if (set->leads[i].uri.length == 0 || count > before) {
            set->leads[kept++] = set->leads[i];
        }
    }
    set->lead_count = kept;
    set->uris = count > 0 ? lis_uris_new(uris, count) : NULL;
    if (set->uris == NULL) {
        return count == 0;
    }
    for (size_t i = 0, next = 0; i < kept; i++) {
        if (set->leads[i].uri.length > 0) {
            set->leads[i].uri = set->uris->uris[next++];
        }
    }
    return true;
}

struct record_set *record_set_new(const struct policy *policy, const struct hash_key *key,
                                  const uint8_t *records, size_t length)
{
    const size_t usable = count_usable(rule_reader_over(policy, records, length));
    const size_t bytes = sizeof(struct record_set) + usable * sizeof(struct lead) + length;
    struct record_set *set = calloc(1, bytes);
    char *characters = malloc(length + 1);
    bool made = set != NULL && characters != NULL;
    if (made) {
        set->records = memcpy(set->leads + usable, records, length);
        set->records_length = length;
        set->bytes = bytes;
        atomic_init(&set->references, 1);
        read_leads(set, rule_reader_over(policy, set->records, length), key, characters);
        made = share_uris(set);
    }
    free(characters);
    if (!made) {
        free(set);
        return NULL;
    }
    return set;
}

struct record_set *record_set_retain(struct record_set *set)
{
    if (set != NULL) {
        atomic_fetch_add_explicit(&set->references, 1, memory_order_relaxed);
    }
    return set;
}

void record_set_release(struct record_set *set)
{
    if (set != NULL && atomic_fetch_sub(&set->references, 1) == 1) {
        lis_uris_release(set->uris);
        free(set);
    }
}
