/* Scripted DNS data. A name is given as a prefix ("192.0.2.0/24") or as a domain with no final dot.
 * Any name not listed is NXDOMAIN. */
#ifndef TESTS_ZONES_H
#define TESTS_ZONES_H

#include "wire.h"

enum behaviour { ANSWERS, SAYS_NXDOMAIN, SAYS_SERVFAIL, STAYS_SILENT, TRUNCATES_UDP };

enum { MAX_ZONE_NAMES = 256, MAX_ZONE_RECORDS = 48, SHORT_TEXT = 96, ZONE_TTL = 300 };

struct zone_record {
    unsigned order;
    char uri[SHORT_TEXT];    /* empty for a delegation */
    char target[SHORT_TEXT]; /* likewise for a URI */
    const char *service;
};

struct zone_name {
    char name[SHORT_TEXT];
    enum behaviour behaviour;
    uint32_t ttl;
    bool secure;
    char alias[SHORT_TEXT]; /* the reply stops at it */
    size_t count;
    struct zone_record records[MAX_ZONE_RECORDS];
};

struct zones {
    uint32_t negative_ttl;
    bool secure; /* of the names not listed */
    size_t count;
    struct zone_name names[MAX_ZONE_NAMES];
};

struct zones *zones_new(void);
void zones_spell(const char *name, char spelled[SHORT_TEXT]);
/* NULL when it is not listed. */
const struct zone_name *zones_find(const struct zones *zones, const char *spelled);
/* Lists the name if need be. */
struct zone_name *zones_name(struct zones *zones, const char *name);
/* Each ranks after the name's earlier records. */
struct zone_name *zones_publish(struct zones *zones, const char *name, const char *uri);
struct zone_name *zones_delegate(struct zones *zones, const char *name, const char *target);

/* False for silence. */
bool zones_reply(const struct zones *zones, const char *spelled, bool over_tcp,
                 struct message *reply);

#endif
