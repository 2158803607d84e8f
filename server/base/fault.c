#include "base/fault.h"

#include "base/characters.h"
#include "base/escape.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

/* Text that does not fit is cut between two characters, and ends in an ellipsis. */
static void copy_printable(char *to, size_t size, lis_text text)
{
    byte_buffer printable = {0};
    write_printable(&printable, text.data, text.length < size ? text.length : size);
    size_t length = printable.length;
    const bool is_cut = length >= size;
    if (is_cut) {
        length = size - sizeof "...";
        while ((printable.data[length] & 0xC0) == 0x80) {
            length--;
        }
    }
    snprintf(to, size, "%.*s%s", (int)length, length > 0 ? printable.data : "",
             is_cut ? "..." : "");
    byte_buffer_free(&printable);
}

bool fault(lis_error *error, const char *format, ...)
{
    if (error != NULL) {
        char message[2 * sizeof error->message];
        va_list arguments;
        va_start(arguments, format);
        vsnprintf(message, sizeof message, format, arguments);
        va_end(arguments);
        copy_printable(error->message, sizeof error->message, (lis_text){message, strlen(message)});
    }
    return false;
}

excerpt excerpt_of(lis_text text)
{
    excerpt start;
    copy_printable(start.text, sizeof start.text, text);
    return start;
}
