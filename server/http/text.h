/* Small helpers on texts. Nothing is allocated. */
#ifndef LISFIND_HTTP_TEXT_H
#define LISFIND_HTTP_TEXT_H

#include "base/fault.h"

#include <string.h>
#include <strings.h>

#define HTTP_TEXT(literal) ((lis_text){(literal), sizeof(literal) - 1})

static inline lis_text http_text(const char *string)
{
    return (lis_text){string, strlen(string)};
}

static inline bool http_text_is(lis_text text, const char *string)
{
    return text.length == strlen(string) && memcmp(text.data, string, text.length) == 0;
}

static inline bool http_text_is_any_case(lis_text text, const char *string)
{
    return text.length == strlen(string) && strncasecmp(text.data, string, text.length) == 0;
}

/* Returns what stands before the first separator, and leaves in `rest` what follows it. */
lis_text http_text_cut(lis_text *rest, char separator);
lis_text http_text_trim(lis_text text);

#endif
