/* The readers of HELD requests and replies, the writers, and the reader of zone names. */
#include "base/text.h"
#include "held/message/flow.h"
#include "held/message/reply.h"
#include "held/message/write.h"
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

static enum held_reply_kind kind_of(const char *xml, size_t length, lis_text content_type)
{
    return held_reply_read((struct held_message){{xml, length}, content_type}).kind;
}

/* What was read can be written, and then names the same device. */
static void require_round_trip(const lis_held_request *request)
{
    char xml[HELD_REQUEST_SIZE];
    const size_t length = held_write_request(&request->device, &request->flow, 1, xml);
    lis_held_request again;
    require(lis_held_read((lis_text){xml, length}, TEXT(""), &again, NULL) == LIS_HELD_OK);
    require(again.has_identity);
    require(memcmp(again.device.bytes, request->device.bytes, sizeof again.device.bytes) == 0);
    require((again.flow.peer.family != 0) == held_flow_is_whole(&request->device, &request->flow));
}

static void require_readable_error(lis_held_code code, const char *message)
{
    char xml[LIS_HELD_ERROR_SIZE];
    require(kind_of(xml, lis_held_write_error(code, message, xml), TEXT("")) ==
            HELD_REPLY_OTHER_ERROR);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const char *text = (const char *)data;
    /* A first line that is not XML is the Content-Type. */
    lis_text body = {text, size};
    const lis_text type = size > 0 && text[0] != '<' ? text_take_field(&body, "\n") : TEXT("");
    lis_held_request request;
    lis_error error;
    lis_held_code code = lis_held_read(body, type, &request, &error);
    require((code == LIS_HELD_OK) == (request.device.family != 0));
    if (code == LIS_HELD_OK) {
        require_round_trip(&request);
    } else {
        require_readable_error(code, error.message);
    }
    require(kind_of(body.data, body.length, type) == HELD_REPLY_NONE ||
            code == LIS_HELD_UNSUPPORTED_MESSAGE);
    lis_flow flow;
    require(lis_flow_parse(text, size, &flow, NULL) == (flow.peer.port != 0));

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
