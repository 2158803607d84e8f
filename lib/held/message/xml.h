/* What the readers of HELD messages share: a parser that knows namespaces and refuses DTDs, so no
 * entity is ever defined or fetched. Its owner calls held_xml_close. */
#ifndef LIS_HELD_XML_H
#define LIS_HELD_XML_H

#include "lisfind.h"

#include <expat.h>

#define HELD_NAMESPACE "urn:ietf:params:xml:ns:geopriv:held"
#define HELD_ID_NAMESPACE HELD_NAMESPACE ":id"

/* Handlers receive this struct, and names as the namespace, a space and the local name. */
struct held_xml {
    XML_Parser parser;
    bool has_dtd;
};

/* False when out of memory. The struct must not move while open. */
bool held_xml_open(struct held_xml *xml);
void held_xml_close(struct held_xml *xml);
/* False, also for all later pieces, once the document is refused. */
bool held_xml_feed(struct held_xml *xml, const char *piece, size_t length, bool last);

/* Trimmed, and empty when there is none. */
lis_text held_xml_attribute(const XML_Char **attributes, const char *name);

#endif
