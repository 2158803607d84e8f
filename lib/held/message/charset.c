#include "held/message/charset.h"

#include "base/text.h"

#include <stdio.h>

static lis_text charset_parameter(lis_text content_type)
{
    text_take_field(&content_type, ";");
    while (content_type.length > 0) {
        lis_text value = text_trim(text_take_field(&content_type, ";"));
        if (text_take_prefix(&value, TEXT("charset="))) {
            text_take_prefix(&value, TEXT("\""));
            text_take_suffix(&value, TEXT("\""));
            return value;
        }
    }
    return TEXT("");
}

/* All that we read of a message is ASCII, so these can all be parsed as Latin-1. */
static bool is_ascii_with_one_byte_each(lis_text name)
{
    unsigned number = 0;
    return text_equals_ignoring_case(name, TEXT("us-ascii")) ||
           ((text_take_prefix(&name, TEXT("iso-8859-")) || text_take_prefix(&name, TEXT("latin")) ||
             text_take_prefix(&name, TEXT("windows-125"))) &&
            name.length <= 2 && text_to_number(name, 16, &number));
}

static const char *encoding_named(lis_text name)
{
    static const char *const known[] = {"UTF-8", "UTF-16", "UTF-16BE", "UTF-16LE"};
    for (size_t i = 0; i < sizeof known / sizeof *known; i++) {
        if (text_equals_ignoring_case(name, text_of(known[i]))) {
            return known[i];
        }
    }
    return is_ascii_with_one_byte_each(name) ? "ISO-8859-1" : NULL;
}

struct held_charset held_charset_of(struct held_message message)
{
    if (text_take_prefix(&message.body, TEXT("\xEF\xBB\xBF"))) {
        return (struct held_charset){.encoding = "UTF-8"};
    }
    if (text_take_prefix(&message.body, TEXT("\xFF\xFE")) ||
        text_take_prefix(&message.body, TEXT("\xFE\xFF"))) {
        return (struct held_charset){.encoding = "UTF-16"};
    }
    lis_text name = charset_parameter(message.content_type);
    if (text_equals_ignoring_case(name, TEXT("utf8"))) {
        name = TEXT("utf-8");
    }
    struct held_charset charset = {.encoding = encoding_named(name)};
    if (charset.encoding != NULL) {
        snprintf(charset.name, sizeof charset.name, "%.*s", (int)name.length, name.data);
    }
    return charset;
}

void held_content_type(const char *charset, char type[HELD_CONTENT_TYPE_SIZE])
{
    snprintf(type, HELD_CONTENT_TYPE_SIZE, HELD_MEDIA_TYPE "%s%.*s",
             charset[0] != '\0' ? ";charset=" : "", LIS_HELD_CHARSET_SIZE, charset);
}
