#include "held/message/reply.h"

#include "base/list.h"
#include "base/text.h"

static void on_root(void *context, const XML_Char *name, const XML_Char **attributes)
{
    struct held_reply *reply = CONTAINER_OF(context, struct held_reply, xml);
    XML_SetStartElementHandler(reply->xml.parser, NULL);

    lis_text code = held_xml_attribute(attributes, "code");
    if (strcmp(name, HELD_NAMESPACE " locationResponse") == 0) {
        reply->root = HELD_REPLY_LOCATION;
    } else if (strcmp(name, HELD_NAMESPACE " error") == 0 && code.length > 0) {
        reply->root = text_equals_ignoring_case(code, TEXT("notLocatable"))
                          ? HELD_REPLY_NOT_LOCATABLE
                          : HELD_REPLY_OTHER_ERROR;
    }
}

bool held_reply_open(struct held_reply *reply)
{
    reply->root = HELD_REPLY_NONE;
    if (!held_xml_open(&reply->xml)) {
        return false;
    }
    XML_SetStartElementHandler(reply->xml.parser, on_root);
    return true;
}

void held_reply_feed(struct held_reply *reply, const char *piece, size_t length)
{
    held_xml_feed(&reply->xml, piece, length, false);
}

enum held_reply_kind held_reply_end(struct held_reply *reply)
{
    return held_xml_feed(&reply->xml, "", 0, true) ? reply->root : HELD_REPLY_NONE;
}

void held_reply_close(struct held_reply *reply)
{
    held_xml_close(&reply->xml);
}
