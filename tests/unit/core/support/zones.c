#include "zones.h"

#include "testing.h"

struct zones *zones_new(void)
{
    struct zones *zones = calloc(1, sizeof *zones);
    if (zones == NULL) {
        abort();
    }
    zones->negative_ttl = ZONE_TTL;
    return zones;
}

void zones_spell(const char *name, char spelled[SHORT_TEXT])
{
    lis_prefix prefix;
    if (lis_prefix_parse(name, strlen(name), &prefix, NULL)) {
        spelled[lis_reverse_name(&prefix, spelled) - 1] = '\0';
    } else {
        snprintf(spelled, SHORT_TEXT, "%s", name);
    }
}

const struct zone_name *zones_find(const struct zones *zones, const char *spelled)
{
    for (size_t i = 0; i < zones->count; i++) {
        if (strcmp(zones->names[i].name, spelled) == 0) {
            return &zones->names[i];
        }
    }
    return NULL;
}

struct zone_name *zones_name(struct zones *zones, const char *name)
{
    char spelled[SHORT_TEXT];
    zones_spell(name, spelled);
    struct zone_name *entry = (struct zone_name *)zones_find(zones, spelled);
    if (entry == NULL) {
        assert_true(zones->count < MAX_ZONE_NAMES);
        entry = &zones->names[zones->count++];
        memcpy(entry->name, spelled, sizeof spelled);
        entry->ttl = ZONE_TTL;
    }
    return entry;
}

static struct zone_record *add_record(struct zone_name *entry)
{
    assert_true(entry->count < MAX_ZONE_RECORDS);
    struct zone_record *record = &entry->records[entry->count];
    *record = (struct zone_record){.order = (unsigned)++entry->count, .service = "LIS:HELD"};
    return record;
}

struct zone_name *zones_publish(struct zones *zones, const char *name, const char *uri)
{
    struct zone_name *entry = zones_name(zones, name);
    snprintf(add_record(entry)->uri, SHORT_TEXT, "%s", uri);
    return entry;
}

struct zone_name *zones_delegate(struct zones *zones, const char *name, const char *target)
{
    struct zone_name *entry = zones_name(zones, name);
    zones_spell(target, add_record(entry)->target);
    return entry;
}

static void add_naptr(struct message *reply, const struct zone_name *entry,
                      const struct zone_record *record)
{
    char regexp[SHORT_TEXT + 8];
    snprintf(regexp, sizeof regexp, "!.*!%s!", record->uri);
    const struct naptr naptr =
        record->uri[0] != '\0'
            ? (struct naptr){record->order, 0, "u", record->service, regexp, "."}
            : (struct naptr){record->order, 0, "", record->service, "", record->target};
    message_add_naptr(reply, entry->name, entry->ttl, &naptr);
}

bool zones_reply(const struct zones *zones, const char *spelled, bool over_tcp,
                 struct message *reply)
{
    const struct zone_name *entry = zones_find(zones, spelled);
    const enum behaviour behaviour = entry != NULL ? entry->behaviour : SAYS_NXDOMAIN;
    const unsigned flags =
        DNS_RECURSION_AVAILABLE |
        ((entry != NULL ? entry->secure : zones->secure) ? DNS_AUTHENTIC_DATA : 0);
    if (behaviour == SAYS_SERVFAIL) {
        message_begin(reply, ns_r_servfail, spelled);
    } else if (behaviour == TRUNCATES_UDP && !over_tcp) {
        message_begin(reply, flags | DNS_TRUNCATED, spelled);
    } else if (behaviour == SAYS_NXDOMAIN || (entry->count == 0 && entry->alias[0] == '\0')) {
        message_begin(reply, flags | (behaviour == SAYS_NXDOMAIN ? ns_r_nxdomain : 0), spelled);
        message_add_soa(reply, ".", entry != NULL ? entry->ttl : zones->negative_ttl, UINT32_MAX);
    } else if (entry->alias[0] != '\0') {
        message_begin(reply, flags, spelled);
        message_add_name(reply, ANSWER, spelled, ns_t_cname, entry->ttl, entry->alias);
    } else {
        message_begin(reply, flags, spelled);
        for (size_t i = entry->count; i-- > 0;) { /* worst first, so that the reader must sort */
            add_naptr(reply, entry, &entry->records[i]);
        }
    }
    return behaviour != STAYS_SILENT;
}
