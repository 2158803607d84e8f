#include "held/message/xml.h"

#include "base/text.h"

#include <limits.h>

static void refuse_dtd(void *context, const XML_Char *name, const XML_Char *system_id,
                       const XML_Char *public_id, int has_internal_subset)
{
    (void)name, (void)system_id, (void)public_id, (void)has_internal_subset;
    struct held_xml *xml = context;
    xml->has_dtd = true;
    XML_StopParser(xml->parser, XML_FALSE);
}

bool held_xml_open(struct held_xml *xml)
{
    *xml = (struct held_xml){.parser = XML_ParserCreateNS(NULL, ' ')};
    if (xml->parser == NULL) {
        return false;
    }
    XML_SetUserData(xml->parser, xml);
    XML_SetStartDoctypeDeclHandler(xml->parser, refuse_dtd);
    return true;
}

void held_xml_close(struct held_xml *xml)
{
    XML_ParserFree(xml->parser);
    xml->parser = NULL;
}

bool held_xml_feed(struct held_xml *xml, const char *piece, size_t length, bool last)
{
    return length <= INT_MAX && XML_GetErrorCode(xml->parser) == XML_ERROR_NONE &&
           XML_Parse(xml->parser, piece, (int)length, last) == XML_STATUS_OK;
}

lis_text held_xml_attribute(const XML_Char **attributes, const char *name)
{
    for (; attributes[0] != NULL; attributes += 2) {
        if (strcmp(attributes[0], name) == 0) {
            return text_trim(text_of(attributes[1]));
        }
    }
    return TEXT("");
}
