/* Tells what kind of HELD message a LIS sent, piece by piece as it arrives. Only the root element
 * is looked at, so no location is kept. The owner calls held_reply_close. */
#ifndef LIS_HELD_REPLY_H
#define LIS_HELD_REPLY_H

#include "held/message/xml.h"

enum held_reply_kind {
    HELD_REPLY_NONE, /* not a whole, well-formed HELD response */
    HELD_REPLY_LOCATION,
    HELD_REPLY_NOT_LOCATABLE,
    HELD_REPLY_OTHER_ERROR
};

struct held_reply {
    struct held_xml xml;
    enum held_reply_kind root;
};

/* False when out of memory. The struct must not move while open. */
bool held_reply_open(struct held_reply *reply);
void held_reply_feed(struct held_reply *reply, const char *piece, size_t length);
enum held_reply_kind held_reply_end(struct held_reply *reply);
void held_reply_close(struct held_reply *reply);

#endif
