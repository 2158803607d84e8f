/* What reading a reply can come to. Nothing in this folder has a socket or a clock, or allocates.
 */
#ifndef DEVICE_WIRE_H
#define DEVICE_WIRE_H

#include "base/cursor.h"

typedef enum wire_verdict {
    WIRE_FOREIGN,   /* no reply to our request: keep waiting */
    WIRE_MALFORMED, /* a reply to it that cannot be read */
    WIRE_DECLINED,  /* the peer does not offer this */
    WIRE_FAILED,    /* the peer offers it, but could not do it now */
    WIRE_OK
} wire_verdict;

#endif
