/* The operator's choice of which records count. It owns its strings and never changes. */
#ifndef LIS_NAPTR_POLICY_H
#define LIS_NAPTR_POLICY_H

#include "lisfind.h"

struct policy {
    lis_text application; /* LIS */
    lis_text protocol;    /* HELD */
    lis_text *allowed_hosts;
    size_t allowed_host_count;
    bool https_only;
};

/* Needs policy_destroy, whether or not it succeeds. */
bool policy_init(struct policy *policy, const lis_config *config, lis_error *error);
void policy_destroy(struct policy *policy);

bool policy_wants_service(const struct policy *policy, lis_text service);

/* NULL when the URI is usable and allowed, else why not. */
const char *policy_refuses_uri(const struct policy *policy, lis_text uri);

#endif
