/* A host's addresses, from the hosts file or else the core's ordinary resolvers. It blocks. */
#ifndef DEVICE_RESOLVE_H
#define DEVICE_RESOLVE_H

#include "device/procedure/world.h"

device_host device_resolve(lis_core *core, const char *name, uint32_t timeout_ms);

#endif
