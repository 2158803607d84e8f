#include "base/text.h"

bool text_equals_ignoring_case(lis_text a, lis_text b)
{
    if (a.length != b.length) {
        return false;
    }
    for (size_t i = 0; i < a.length; i++) {
        if (ascii_lower(a.data[i]) != ascii_lower(b.data[i])) {
            return false;
        }
    }
    return true;
}

bool text_take_prefix(lis_text *text, lis_text prefix)
{
    if (text->length < prefix.length ||
        !text_equals_ignoring_case(text_before(*text, prefix.length), prefix)) {
        return false;
    }
    *text = text_from(*text, prefix.length);
    return true;
}

bool text_take_suffix(lis_text *text, lis_text suffix)
{
    if (text->length < suffix.length ||
        !text_equals_ignoring_case(text_from(*text, text->length - suffix.length), suffix)) {
        return false;
    }
    text->length -= suffix.length;
    return true;
}

lis_text text_take_field(lis_text *text, const char *separators)
{
    size_t end = text_find(*text, separators);
    lis_text field = text_before(*text, end);
    *text = text_from(*text, end < text->length ? end + 1 : end);
    return field;
}

static bool is_space(char c)
{
    return c == ' ' || (c >= '\t' && c <= '\r');
}

lis_text text_trim(lis_text text)
{
    const lis_text non_breaking_space = TEXT("\xC2\xA0");
    do {
        while (text.length > 0 && is_space(text.data[0])) {
            text = text_from(text, 1);
        }
    } while (text_take_prefix(&text, non_breaking_space));
    do {
        while (text.length > 0 && is_space(text.data[text.length - 1])) {
            text.length--;
        }
    } while (text_take_suffix(&text, non_breaking_space));
    return text;
}

bool text_to_number(lis_text text, unsigned most, unsigned *value)
{
    uint64_t number = 0;
    for (size_t i = 0; i < text.length; i++) {
        if (!ascii_is_digit(text.data[i])) {
            return false;
        }
        number = number * 10 + (unsigned)(text.data[i] - '0');
        if (number > most) {
            return false;
        }
    }
    *value = (unsigned)number;
    return text.length > 0;
}
