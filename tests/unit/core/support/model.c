#include "model.h"

#include "testing.h"

enum { DOMAINS = 10, URIS = 12, RANDOM_NAMES = 120, MAX_FOUND = 64 };

void model_address(unsigned number, char text[SHORT_TEXT])
{
    const unsigned host = number / 2 % 70;
    const unsigned network = number / 140 % 6;
    if (number % 2 == 0) {
        snprintf(text, SHORT_TEXT, "198.%u.%u.%u", 18 + network % 2, network / 2, host);
    } else {
        snprintf(text, SHORT_TEXT, "2001:db%u:%u:%x::%u", 8 + network % 2, network / 2,
                 host % 3 << 8 | host % 2, host % 5);
    }
}

static void random_prefix(uint64_t *seed, char text[SHORT_TEXT])
{
    lis_address address;
    const uint8_t *lengths;
    model_address(random_below(seed, 1000000), text);
    lis_address_parse(text, strlen(text), &address);
    const size_t levels = lis_discovery_lengths(address.family, &lengths);
    lis_prefix_format(&address, lengths[random_below(seed, 2) * random_below(seed, levels)], text);
}

static void random_target(uint64_t *seed, char text[SHORT_TEXT])
{
    if (random_below(seed, 8) == 0) {
        random_prefix(seed, text);
    } else {
        snprintf(text, SHORT_TEXT, "d%u.example.net", random_below(seed, DOMAINS + 2));
    }
}

static void fill_name(struct zones *zones, const char *name, uint64_t *seed)
{
    static const uint32_t ttls[] = {0, 1, 3, 20, 300};
    struct zone_name *entry = zones_name(zones, name);
    char text[SHORT_TEXT];
    entry->ttl = ttls[random_below(seed, COUNT(ttls))];
    entry->secure = random_below(seed, 4) > 0;
    entry->count = 0;
    entry->alias[0] = '\0';
    const unsigned kind = random_below(seed, 12);
    entry->behaviour = kind == 0 ? SAYS_SERVFAIL : kind == 1 ? TRUNCATES_UDP : ANSWERS;
    if (kind == 2) {
        random_target(seed, text);
        zones_spell(text, entry->alias);
    }
    for (unsigned records = kind == 2 ? 0 : random_below(seed, 4); records > 0; records--) {
        if (random_below(seed, 3) == 0) {
            random_target(seed, text);
            zones_delegate(zones, name, text);
        } else {
            snprintf(text, sizeof text, "https://lis%u.example.net/", random_below(seed, URIS));
            zones_publish(zones, name, text);
        }
        entry->records[entry->count - 1].service =
            random_below(seed, 6) ? "LIS:HELD" : "LoST:https";
    }
}

void model_fill_zones(struct zones *zones, uint64_t *seed)
{
    char name[SHORT_TEXT];
    /* Names not listed stay unsigned: their NXDOMAIN may have children. */
    zones->negative_ttl = 1 + random_below(seed, 30);
    for (unsigned i = 0; i < DOMAINS; i++) {
        snprintf(name, sizeof name, "d%u.example.net", i);
        fill_name(zones, name, seed);
    }
    for (unsigned i = 0; i < RANDOM_NAMES; i++) {
        random_prefix(seed, name);
        fill_name(zones, name, seed);
    }
}

struct plain_walk {
    const struct zones *zones;
    const char *uris[MAX_FOUND];
    size_t count;
    bool require_dnssec;
    const char *failure; /* the reason of the first one before any URI */
    bool secure;
    uint32_t ttl;
};

struct path {
    const char *name;
    bool is_alias;
    const struct path *before;
};

static void add_uri(struct plain_walk *walk, const char *uri)
{
    for (size_t i = 0; i < walk->count; i++) {
        if (strcmp(walk->uris[i], uri) == 0) {
            return;
        }
    }
    walk->uris[walk->count++] = uri;
}

static void note_failure(struct plain_walk *walk, const char *reason)
{
    if (walk->count == 0 && walk->failure == NULL) {
        walk->failure = reason;
    }
}

static void resolve(struct plain_walk *walk, const char *name, const struct path *before)
{
    bool only_aliases = true;
    for (const struct path *step = before; step != NULL; step = step->before) {
        only_aliases = only_aliases && step->is_alias;
        if (strcmp(step->name, name) == 0) {
            note_failure(walk, only_aliases ? "dns_error" : NULL);
            return;
        }
    }
    const struct zone_name *entry = zones_find(walk->zones, name);
    if (entry != NULL && (entry->behaviour == SAYS_SERVFAIL || strcmp(entry->alias, name) == 0)) {
        note_failure(walk, "dns_error");
        return;
    }
    if (walk->require_dnssec && (entry == NULL || !entry->secure)) {
        note_failure(walk, "not_validated");
        return;
    }
    walk->ttl = (uint32_t)least(walk->ttl, entry != NULL ? entry->ttl : walk->zones->negative_ttl);
    walk->secure = walk->secure && entry != NULL && entry->secure;
    const struct path path = {name, entry != NULL && entry->alias[0] != '\0', before};
    if (path.is_alias) {
        resolve(walk, entry->alias, &path);
    }
    for (size_t i = 0; entry != NULL && i < entry->count; i++) {
        const struct zone_record *record = &entry->records[i];
        if (strcmp(record->service, "LIS:HELD") != 0) {
            continue;
        }
        if (record->uri[0] != '\0') {
            add_uri(walk, record->uri);
        } else {
            resolve(walk, record->target, &path);
        }
    }
}

#define OVERRIDE_URI "https://override.example.net/"
#define FALLBACK_URI "https://fallback.example.net/"

/* No two of a table's prefixes overlap. */
static const char *const overridden[] = {"198.18.1.32/27", "2001:db9:2::/48", NULL};
static const char *const fallen_back_on[] = {"198.18.0.0/23", "2001:db8::/32", NULL};

static lis_prefix prefix_of(const char *text)
{
    lis_prefix prefix;
    assert_true(lis_prefix_parse(text, strlen(text), &prefix, NULL));
    return prefix;
}

static lis_table *table_of(const char *const *prefixes, const char *uri)
{
    lis_table *table = lis_table_new();
    for (; *prefixes != NULL; prefixes++) {
        const lis_prefix prefix = prefix_of(*prefixes);
        assert_true(lis_table_add(table, &prefix, uri, strlen(uri), NULL));
    }
    assert_true(lis_table_seal(table));
    return table;
}

void model_set_tables(lis_core *core, const struct model_settings *settings)
{
    lis_core_set_tables(core, settings->has_override ? table_of(overridden, OVERRIDE_URI) : NULL,
                        settings->has_fallback ? table_of(fallen_back_on, FALLBACK_URI) : NULL);
}

static bool expect_from_table(const char *const *prefixes, const char *uri,
                              const lis_address *address, bool degraded,
                              struct expectation *expected)
{
    for (; *prefixes != NULL; prefixes++) {
        const lis_prefix prefix = prefix_of(*prefixes);
        if (lis_prefix_contains(&prefix, address)) {
            snprintf(expected->line, sizeof expected->line, "found %s /%u%s static", uri,
                     prefix.length, degraded ? " degraded" : "");
            expected->most_ttl = 0;
            return true;
        }
    }
    return false;
}

void model_expect(const struct zones *zones, const struct model_settings *settings,
                  const char *address, struct expectation *expected)
{
    struct plain_walk walk = {.zones = zones,
                              .require_dnssec = settings->require_dnssec,
                              .secure = true,
                              .ttl = UINT32_MAX};
    const bool ipv6 = strchr(address, ':') != NULL;
    static const unsigned lengths[2][6] = {{32, 24, 16}, {128, 64, 56, 48, 32}};
    lis_address parsed;
    lis_address_parse(address, strlen(address), &parsed);
    if (settings->has_override &&
        expect_from_table(overridden, OVERRIDE_URI, &parsed, false, expected)) {
        return;
    }
    unsigned length = 0;
    for (size_t i = 0; lengths[ipv6][i] != 0 && walk.count == 0; i++) {
        char prefix[LIS_PREFIX_TEXT_SIZE];
        char name[SHORT_TEXT];
        length = lengths[ipv6][i];
        lis_prefix_format(&parsed, length, prefix);
        zones_spell(prefix, name);
        resolve(&walk, name, NULL);
    }
    const bool failed = walk.failure != NULL;
    if (walk.count == 0 && settings->has_fallback &&
        expect_from_table(fallen_back_on, FALLBACK_URI, &parsed, failed, expected)) {
        return;
    }

    char *end = stpcpy(expected->line, walk.count > 0 ? "found"
                                       : failed       ? "failed "
                                                      : "not_found no_record");
    end = stpcpy(end, walk.count == 0 && failed ? walk.failure : "");
    for (size_t i = 0; i < walk.count; i++) {
        end = stpcpy(stpcpy(end, " "), walk.uris[i]);
    }
    if (walk.count > 0) {
        end += sprintf(end, " /%u%s", length, failed ? " degraded" : "");
    }
    stpcpy(end, walk.secure && !failed ? " dnssec" : "");
    expected->most_ttl = walk.count == 0 && failed ? 0 : walk.ttl;
}
