/* Tells what kind of HELD message a LIS sent. Only the root element is looked at, and nothing of
 * the message is kept. */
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
    enum held_reply_kind kind;
    /* Safe to pass on: the LIS's own if that is HELD's media type, else one made for the body. */
    char content_type[HELD_CONTENT_TYPE_SIZE];
};

struct held_reply held_reply_read(struct held_message message);

#endif
