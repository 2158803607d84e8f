/* Checks a LIS URI and finds its host. Texts are borrowed. */
#ifndef LIS_NAPTR_URI_H
#define LIS_NAPTR_URI_H

#include "lisfind.h"

struct uri_parts {
    lis_text host; /* without brackets or a final dot */
    bool is_https;
};

/* NULL when the URI is usable, else what is wrong with it. */
const char *uri_split(lis_text uri, struct uri_parts *parts);

#endif
