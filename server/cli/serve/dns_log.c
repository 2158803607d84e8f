#include "cli/serve/dns_log.h"

#include "log/log.h"

#include <string.h>

/* One line for each cause and spell. A spell ends after a minute with no hold. */
enum { HELD_US_TO_LOG = 1000000, SPELL_GAP_US = 60000000 };

static bool was_up(const lis_stats *before, const lis_resolver_stats *resolver)
{
    for (size_t i = 0; i < before->resolver_count; i++) {
        const lis_resolver_stats *known = &before->resolvers[i];
        if (known->is_private == resolver->is_private &&
            strcmp(known->address, resolver->address) == 0) {
            return known->up;
        }
    }
    return true;
}

static void log_resolvers(const lis_stats *before, const lis_stats *now)
{
    for (size_t i = 0; i < now->resolver_count; i++) {
        const lis_resolver_stats *resolver = &now->resolvers[i];
        if (resolver->up != was_up(before, resolver)) {
            LOG_AT(resolver->up ? LOG_LEVEL_INFO : LOG_LEVEL_WARNING,
                   resolver->up ? "resolver is up" : "resolver is down",
                   LOG_TEXT("resolver", resolver->address),
                   LOG_TEXT("view", resolver->is_private ? "private" : "public"), {0});
        }
    }
}

static void log_holds(dns_log *self, const lis_stats *now, uint64_t now_us)
{
    const lis_stats *last = &self->last;
    const struct {
        const char *by;
        uint64_t held_us;
    } causes[HOLD_CAUSES] = {{"resolver", now->held_by_resolver_us - last->held_by_resolver_us},
                             {"network", now->held_by_network_us - last->held_by_network_us},
                             {"silence", now->held_by_silence_us - last->held_by_silence_us},
                             {"rate", now->held_by_rate_us - last->held_by_rate_us},
                             {"outage", now->held_by_outage_us - last->held_by_outage_us}};
    for (size_t i = 0; i < HOLD_CAUSES; i++) {
        struct hold_spell *spell = &self->spells[i];
        if (causes[i].held_us == 0) {
            continue;
        }
        const uint64_t before = now_us - spell->last_held_at_us < SPELL_GAP_US ? spell->held_us : 0;
        *spell = (struct hold_spell){before + causes[i].held_us, now_us};
        if (before < HELD_US_TO_LOG && spell->held_us >= HELD_US_TO_LOG) {
            log_info("batches are held back", LOG_TEXT("by", causes[i].by),
                     LOG_NUMBER("names_held", now->names_held));
        }
    }
}

void dns_log_changes(dns_log *self, lis_core *core, uint64_t now_us)
{
    lis_stats now;
    lis_core_stats(core, &now);
    log_resolvers(&self->last, &now);
    log_holds(self, &now, now_us);
    self->last = now;
}
