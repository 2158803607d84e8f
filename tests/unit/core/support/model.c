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
    bool failed;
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

static void resolve(struct plain_walk *walk, const char *name, const struct path *before)
{
    bool only_aliases = true;
    for (const struct path *step = before; step != NULL; step = step->before) {
        only_aliases = only_aliases && step->is_alias;
        if (strcmp(step->name, name) == 0) {
            walk->failed = walk->failed || (only_aliases && walk->count == 0);
            return;
        }
    }
    const struct zone_name *entry = zones_find(walk->zones, name);
    if (entry != NULL && (entry->behaviour == SAYS_SERVFAIL || strcmp(entry->alias, name) == 0)) {
        walk->failed = walk->failed || walk->count == 0;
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

void model_expect(const struct zones *zones, const char *address, struct expectation *expected)
{
    struct plain_walk walk = {.zones = zones, .secure = true, .ttl = UINT32_MAX};
    const bool ipv6 = strchr(address, ':') != NULL;
    static const unsigned lengths[2][6] = {{32, 24, 16}, {128, 64, 56, 48, 32}};
    lis_address parsed;
    lis_address_parse(address, strlen(address), &parsed);
    unsigned length = 0;
    for (size_t i = 0; lengths[ipv6][i] != 0 && walk.count == 0; i++) {
        char prefix[LIS_PREFIX_TEXT_SIZE];
        char name[SHORT_TEXT];
        length = lengths[ipv6][i];
        lis_prefix_format(&parsed, length, prefix);
        zones_spell(prefix, name);
        resolve(&walk, name, NULL);
    }

    char *end = stpcpy(expected->line, walk.count > 0 ? "found"
                                       : walk.failed  ? "failed dns_error"
                                                      : "not_found no_record");
    for (size_t i = 0; i < walk.count; i++) {
        end = stpcpy(stpcpy(end, " "), walk.uris[i]);
    }
    if (walk.count > 0) {
        end += sprintf(end, " /%u%s", length, walk.failed ? " degraded" : "");
    }
    stpcpy(end, walk.secure && !walk.failed ? " dnssec" : "");
    expected->most_ttl = walk.count == 0 && walk.failed ? 0 : walk.ttl;
}
