/* Which encoding an XML body is in (RFC 7303 section 3.2): a byte order mark decides, then the
 * charset in the Content-Type, then the XML declaration. Nothing here allocates. */
#ifndef LIS_HELD_CHARSET_H
#define LIS_HELD_CHARSET_H

#include "lisfind_held.h"

#define HELD_MEDIA_TYPE "application/held+xml"

enum { HELD_CONTENT_TYPE_SIZE = 96 };

/* An HTTP body with its Content-Type, which may be empty. Both are borrowed. */
struct held_message {
    lis_text body;
    lis_text content_type;
};

struct held_charset {
    const char *encoding;             /* for expat; NULL leaves it to the declaration */
    char name[LIS_HELD_CHARSET_SIZE]; /* empty unless the Content-Type decided */
};

struct held_charset held_charset_of(struct held_message message);

/* HELD's media type with that charset, which may be empty. */
void held_content_type(const char *charset, char type[HELD_CONTENT_TYPE_SIZE]);

#endif
