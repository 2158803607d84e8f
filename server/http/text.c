#include "http/text.h"

#include <ctype.h>

lis_text http_text_cut(lis_text *rest, char separator)
{
    lis_text first = *rest;
    if (first.length == 0) {
        return first;
    }
    const char *found = memchr(first.data, separator, first.length);
    first.length = found != NULL ? (size_t)(found - first.data) : first.length;
    size_t taken = first.length + (found != NULL ? 1 : 0);
    *rest = (lis_text){rest->data + taken, rest->length - taken};
    return first;
}

lis_text http_text_trim(lis_text text)
{
    while (text.length > 0 && isspace((unsigned char)text.data[0])) {
        text.data++;
        text.length--;
    }
    while (text.length > 0 && isspace((unsigned char)text.data[text.length - 1])) {
        text.length--;
    }
    return text;
}
