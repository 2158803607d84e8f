/* The walk goes through an address's names, most specific first, and gives a verdict from what is
 * known of each. It keeps no state, and is simply made again when more is known. It goes on past a
 * name that is still unknown, so that all the names it might need are asked together. */
#ifndef LIS_DISCOVERY_WALK_H
#define LIS_DISCOVERY_WALK_H

#include "naptr/answer.h"
#include "naptr/record_set.h"
#include "naptr/uri_list.h"

enum {
    MAX_HOPS = 16,
    MAX_NAMES = 40 /* behind each of an address's own names, itself included */
};

struct subject {
    struct dns_name name; /* of the whole address, or the domain */
    bool is_domain;
    uint8_t shorter_than; /* when not 0, only shorter prefixes count */
    lis_text only_host;   /* when not empty, only URIs with this host count */
    bool best_uri_only;   /* stop at the first delegation behind the best URI */
    bool require_dnssec;
    bool trust_nxdomain;
};

enum detour { DETOUR_NONE, DETOUR_RULED_OUT, DETOUR_LOOP, DETOUR_NOT_NEEDED };

struct walk_step {
    const struct dns_name *name;
    struct answer answer;
    enum detour detour;
    uint8_t prefix_length;
    uint8_t depth;
};

/* The sets that it lends must last until the verdict has been used. */
struct source {
    /* A fresh, definite answer that is at hand, or else an unknown one. */
    struct answer (*known)(struct source *source, const struct dns_name *name);
    /* For a name that is not known, but needed. May give any answer. */
    struct answer (*need)(struct source *source, const struct dns_name *name);
    void (*trace)(struct source *source, const struct walk_step *step); /* may be NULL */
    bool asks_nothing; /* so the walk may stop once it is pending */
    bool
        rules_out_nothing; /* the shorter names were just found not to rule out the address's own */
};

struct verdict {
    bool pending; /* an unknown name could change it */
    bool stale;
    bool secure;
    bool hit_limit;
    uint8_t failure; /* the first that lies before the best URI, or OUTCOME_UNKNOWN */
    uint8_t prefix_length;
    ticks expiry;
    const lis_uris *shared; /* a ready list of exactly `uris`, if there is one */
    size_t count;
    lis_text uris[MAX_URIS];
};

void walk(const struct subject *subject, struct source *source, struct verdict *verdict);

bool subject_accepts_uri(const struct subject *subject, lis_text uri);

#endif
