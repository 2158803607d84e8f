/* Logs what changes in DNS: a resolver going down or coming up, and batches being held back. A
 * dns_log starts zeroed, and owns no memory. */
#ifndef LISFIND_CLI_SERVE_DNS_LOG_H
#define LISFIND_CLI_SERVE_DNS_LOG_H

#include "lisfind.h"

enum { HOLD_CAUSES = 5 };

typedef struct dns_log {
    lis_stats last;
    struct hold_spell {
        uint64_t held_us; /* in this spell */
        uint64_t last_held_at_us;
    } spells[HOLD_CAUSES];
} dns_log;

/* Call it a few times a second. */
void dns_log_changes(dns_log *self, lis_core *core, uint64_t now_us);

#endif
