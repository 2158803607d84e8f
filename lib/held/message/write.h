/* Writes the HELD request with which a LIS is verified, into the caller's buffer. */
#ifndef LIS_HELD_WRITE_H
#define LIS_HELD_WRITE_H

#include "lisfind_held.h"

enum { HELD_REQUEST_SIZE = 512 };

/* The request ends in NUL. */
void held_write_request(const lis_probe_options *options, uint32_t response_time_ms,
                        char xml[HELD_REQUEST_SIZE]);

#endif
