/* The readers of HELD requests and replies, the error writer, and the reader of zone names. */
#include "held/message/reply.h"
#include "lisfind_held.h"
#include "zone/origin.h"

#include <stdlib.h>
#include <string.h>

static void require(bool condition)
{
    if (!condition) {
        abort();
    }
}

static enum held_reply_kind kind_of(const char *xml, size_t length, size_t cut)
{
    struct held_reply reply;
    require(held_reply_open(&reply));
    held_reply_feed(&reply, xml, cut);
    held_reply_feed(&reply, xml + cut, length - cut);
    enum held_reply_kind kind = held_reply_end(&reply);
    held_reply_close(&reply);
    return kind;
}

static void require_readable_error(lis_held_code code, const char *message)
{
    char xml[LIS_HELD_ERROR_SIZE];
    require(kind_of(xml, lis_held_write_error(code, message, xml), 0) == HELD_REPLY_OTHER_ERROR);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const char *text = (const char *)data;
    lis_address address;
    lis_error error;
    lis_held_code code = lis_held_read_request(text, size, &address, &error);
    require((code == LIS_HELD_OK) == (address.family != 0));
    if (code != LIS_HELD_OK) {
        require_readable_error(code, error.message);
    }
    require(kind_of(text, size, size / 2) == HELD_REPLY_NONE ||
            code == LIS_HELD_UNSUPPORTED_MESSAGE);

    char *string = strndup(text, size);
    require(string != NULL);
    require_readable_error(LIS_HELD_BAD_IDENTIFIER, string);
    lis_prefix origin;
    if (zone_origin_parse(string, &origin) == NULL) {
        require(lis_prefix_contains(&origin, &origin.address));
    }
    free(string);
    return 0;
}
