/* Random zones, and the plain walk over them that the library must agree with: no cache, no clock,
 * one name after another, written from the discovery rules and not from the library. */
#ifndef TESTS_MODEL_H
#define TESTS_MODEL_H

#include "zones.h"

struct expectation {
    char line[2048]; /* as describe_result writes it */
    uint32_t most_ttl;
};

/* The settings that bear on a result. */
struct model_settings {
    bool require_dnssec;
    bool has_override;
    bool has_fallback;
};

/* Gives the core the tables that the settings call for. */
void model_set_tables(lis_core *core, const struct model_settings *settings);
void model_fill_zones(struct zones *zones, uint64_t *seed);
/* One of some hundreds, IPv4 and IPv6, in and around those zones. */
void model_address(unsigned number, char text[SHORT_TEXT]);
void model_expect(const struct zones *zones, const struct model_settings *settings,
                  const char *address, struct expectation *expected);

#endif
