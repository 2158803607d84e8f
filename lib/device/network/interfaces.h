/* The machine's interfaces, with their addresses and default routes, as the kernel lists them. */
#ifndef DEVICE_INTERFACES_H
#define DEVICE_INTERFACES_H

#include "device/procedure/world.h"

/* The caller frees the items, also after a failure. */
device_interfaces device_interfaces_read(void);

#endif
