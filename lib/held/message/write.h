/* Writes the HELD request with which a LIS is verified, into the caller's buffer. */
#ifndef LIS_HELD_WRITE_H
#define LIS_HELD_WRITE_H

#include "lisfind_held.h"

enum { HELD_REQUEST_SIZE = 768 };

/* A device of family 0 gives a request with no identity. Returns the length, and adds a NUL. */
size_t held_write_request(const lis_address *device, const lis_flow *flow,
                          uint32_t response_time_ms, char xml[HELD_REQUEST_SIZE]);

#endif
