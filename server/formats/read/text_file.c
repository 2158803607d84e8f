#include "formats/read/text_file.h"

#include "base/fault.h"
#include "formats/read/decoder.h"

static bool decode(lis_text content, size_t most, byte_buffer *text, lis_error *error)
{
    decoder input = {0};
    decoder_feed(&input, content, true);
    read_status status = READ_ON;
    while (!input.is_final && text->length <= most &&
           (status = decoder_extend(&input, error)) == READ_ON) {
        byte_buffer_append(text, input.at, (size_t)(input.end - input.at));
        input.at = input.end;
    }
    decoder_free(&input);
    if (status == READ_NO_MEMORY || text->failed) {
        return fault(error, "out of memory");
    }
    if (text->length > most) {
        return fault(error, "the file is larger than %zu bytes", most);
    }
    return status == READ_ON;
}

bool text_file_decode(lis_text content, size_t most, byte_buffer *text, lis_error *error)
{
    if (!decode(content, most, text, error)) {
        return false;
    }
    size_t kept = 0;
    size_t line = 1;
    for (size_t i = 0; i < text->length; i++) {
        const char byte = text->data[i];
        if (byte == '\0') {
            return fault(error, "line %zu has a NUL byte, so the file is not text", line);
        }
        if (byte == '\r' && i + 1 < text->length && text->data[i + 1] == '\n') {
            continue;
        }
        text->data[kept] = (char)(byte == '\r' ? '\n' : byte);
        line += text->data[kept++] == '\n';
    }
    text->length = kept;
    return true;
}
