/* What the readers of HELD messages share: a parser that knows namespaces and refuses DTDs, so no
 * entity is ever defined or fetched. It keeps nothing once a document is read. */
#ifndef LIS_HELD_XML_H
#define LIS_HELD_XML_H

#include "held/message/charset.h"

#define HELD_NAMESPACE "urn:ietf:params:xml:ns:geopriv:held"
#define HELD_ID_NAMESPACE HELD_NAMESPACE ":id"
#define HELD_FLOW_NAMESPACE HELD_NAMESPACE ":flow"

/* A name is its namespace, a space and the local name. The last two handlers may be NULL. */
struct held_xml_handlers {
    void (*on_document)(void *context); /* must forget all, as a document may be read twice */
    void (*on_start)(void *context, const char *name, const char **attributes);
    void (*on_text)(void *context, lis_text text);
    void (*on_end)(void *context);
};

/* Returns LIS_HELD_OK and the name of the charset that was used, which may be empty. Otherwise
 * `error` names the cause. */
lis_held_code held_xml_read(struct held_message message, const struct held_xml_handlers *handlers,
                            void *context, char charset[LIS_HELD_CHARSET_SIZE], lis_error *error);

/* Trimmed, and empty when there is none. */
lis_text held_xml_attribute(const char **attributes, const char *name);
/* The local name if the name is in that namespace, else an empty string. */
const char *held_xml_name_in(const char *name, const char *namespace);

#endif
