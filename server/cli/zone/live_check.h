/* `lisfind zone --check`: looks up a plan's addresses in live DNS and prints what is wrong. */
#ifndef LISFIND_CLI_ZONE_LIVE_CHECK_H
#define LISFIND_CLI_ZONE_LIVE_CHECK_H

#include "settings/settings.h"
#include "zone/plan.h"

/* Returns the exit code. */
int check_zone(const zone_plan *plan, settings *values);

#endif
