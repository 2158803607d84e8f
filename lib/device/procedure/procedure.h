/* The order of a device's discovery (RFC 5986 section 2, RFC 7216 section 4), apart from any
 * network. */
#ifndef DEVICE_PROCEDURE_H
#define DEVICE_PROCEDURE_H

#include "device/procedure/world.h"
#include "lisfind_device.h"

enum {
    DEVICE_MAX_INTERFACES = 64,
    DEVICE_MAX_STUN_SERVERS = 8,
    DEVICE_MAX_PROBES = 32,
    DEVICE_DEFAULT_TIMEOUT_MS = 1000,
};

/* As lis_device_find, given all the machine's interfaces, which it reorders and overwrites. */
bool device_procedure_run(const device_world *world, device_interfaces interfaces,
                          const lis_device_options *options, lis_error *error);

#endif
