/* One record as a U-NAPTR rule (RFC 4848). A rule borrows the bytes that it was read from. */
#ifndef LIS_NAPTR_RULE_H
#define LIS_NAPTR_RULE_H

#include "base/cursor.h"
#include "naptr/policy.h"

enum rule_kind { RULE_MALFORMED, RULE_SKIPPED, RULE_URI, RULE_DELEGATION, RULE_ALIAS };

struct rule {
    enum rule_kind kind;
    const char *verdict; /* for a person */
    bool our_service;
    uint16_t order;
    uint16_t preference;
    lis_text flags;
    lis_text service;
    lis_text regexp;
    struct cursor replacement; /* a name in wire form */
    size_t uri_length;
    char uri[UINT8_MAX];
};

struct rule_reader {
    const struct policy *policy;
    struct cursor records;
    bool is_alias;
};

/* `records` are in the canonical form of message.h, but any bytes are safe. */
struct rule_reader rule_reader_over(const struct policy *policy, const uint8_t *records,
                                    size_t length);
bool rule_read_next(struct rule_reader *reader, struct rule *rule);

#endif
