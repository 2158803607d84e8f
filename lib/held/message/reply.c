#include "held/message/reply.h"

#include "base/text.h"

struct root {
    bool seen;
    enum held_reply_kind kind;
};

static void on_document(void *context)
{
    *(struct root *)context = (struct root){0};
}

static void on_start(void *context, const char *name, const char **attributes)
{
    struct root *root = context;
    if (root->seen) {
        return;
    }
    root->seen = true;
    lis_text code = held_xml_attribute(attributes, "code");
    if (strcmp(name, HELD_NAMESPACE " locationResponse") == 0) {
        root->kind = HELD_REPLY_LOCATION;
    } else if (strcmp(name, HELD_NAMESPACE " error") == 0 && code.length > 0) {
        root->kind = text_equals_ignoring_case(code, TEXT("notLocatable"))
                         ? HELD_REPLY_NOT_LOCATABLE
                         : HELD_REPLY_OTHER_ERROR;
    }
}

/* Any other type, such as text/html, could make a browser run a stranger's script on our origin. */
static bool is_plain_held_type(lis_text type)
{
    for (size_t i = 0; i < type.length; i++) {
        if (!ascii_is_alphanumeric(type.data[i]) && !ascii_is_one_of(type.data[i], "/+;=\"- ")) {
            return false;
        }
    }
    return type.length < HELD_CONTENT_TYPE_SIZE &&
           text_equals_ignoring_case(text_trim(text_take_field(&type, ";")), TEXT(HELD_MEDIA_TYPE));
}

struct held_reply held_reply_read(struct held_message message)
{
    static const struct held_xml_handlers handlers = {on_document, on_start, NULL, NULL};
    struct held_reply reply = {.kind = HELD_REPLY_NONE};
    struct root root;
    char charset[LIS_HELD_CHARSET_SIZE];
    if (held_xml_read(message, &handlers, &root, charset, NULL) == LIS_HELD_OK) {
        reply.kind = root.kind;
    }
    if (is_plain_held_type(message.content_type)) {
        memcpy(reply.content_type, message.content_type.data, message.content_type.length);
    } else {
        held_content_type(charset, reply.content_type);
    }
    return reply;
}
