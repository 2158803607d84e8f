#include "held/message/xml.h"

#include "base/error.h"
#include "base/text.h"

#include <expat.h>
#include <limits.h>

#if XML_MAJOR_VERSION > 2 || XML_MINOR_VERSION >= 9 /* which deprecates the older names */
#define XML_GetCurrentLineNumber XML_GetCurrentLineNumber64
#define XML_GetCurrentColumnNumber XML_GetCurrentColumnNumber64
#endif

struct pass {
    XML_Parser parser;
    const struct held_xml_handlers *handlers;
    void *context;
    bool has_dtd;
};

static void refuse_dtd(void *context, const XML_Char *name, const XML_Char *system_id,
                       const XML_Char *public_id, int has_internal_subset)
{
    (void)name, (void)system_id, (void)public_id, (void)has_internal_subset;
    struct pass *pass = context;
    pass->has_dtd = true;
    XML_StopParser(pass->parser, XML_FALSE);
}

static void on_start(void *context, const XML_Char *name, const XML_Char **attributes)
{
    const struct pass *pass = context;
    pass->handlers->on_start(pass->context, name, attributes);
}

static void on_text(void *context, const XML_Char *text, int length)
{
    const struct pass *pass = context;
    pass->handlers->on_text(pass->context, (lis_text){text, (size_t)length});
}

static void on_end(void *context, const XML_Char *name)
{
    (void)name;
    const struct pass *pass = context;
    pass->handlers->on_end(pass->context);
}

static lis_held_code describe_fault(const struct pass *pass, lis_error *error)
{
    enum XML_Error code = XML_GetErrorCode(pass->parser);
    if (pass->has_dtd) {
        error_set(error, "a document type declaration is not allowed");
    } else {
        error_set(error, "the XML is malformed at line %lu, column %lu: %s",
                  (unsigned long)XML_GetCurrentLineNumber(pass->parser),
                  (unsigned long)XML_GetCurrentColumnNumber(pass->parser) + 1,
                  XML_ErrorString(code));
    }
    return code == XML_ERROR_NO_MEMORY ? LIS_HELD_GENERAL_LIS_ERROR : LIS_HELD_XML_ERROR;
}

static lis_held_code read_as(const char *encoding, lis_text body,
                             const struct held_xml_handlers *handlers, void *context,
                             lis_error *error)
{
    struct pass pass = {XML_ParserCreateNS(encoding, ' '), handlers, context, false};
    if (pass.parser == NULL) {
        error_set(error, "out of memory");
        return LIS_HELD_GENERAL_LIS_ERROR;
    }
    XML_SetUserData(pass.parser, &pass);
    XML_SetStartDoctypeDeclHandler(pass.parser, refuse_dtd);
    XML_SetElementHandler(pass.parser, on_start, handlers->on_end != NULL ? on_end : NULL);
    XML_SetCharacterDataHandler(pass.parser, handlers->on_text != NULL ? on_text : NULL);
    handlers->on_document(context);
    const bool sound =
        XML_Parse(pass.parser, body.data, (int)body.length, XML_TRUE) == XML_STATUS_OK;
    const lis_held_code code = sound ? LIS_HELD_OK : describe_fault(&pass, error);
    XML_ParserFree(pass.parser);
    return code;
}

lis_held_code held_xml_read(struct held_message message, const struct held_xml_handlers *handlers,
                            void *context, char charset[LIS_HELD_CHARSET_SIZE], lis_error *error)
{
    charset[0] = '\0';
    if (message.body.length > INT_MAX) {
        error_set(error, "the message is too long");
        return LIS_HELD_XML_ERROR;
    }
    const struct held_charset given = held_charset_of(message);
    const lis_held_code code = read_as(given.encoding, message.body, handlers, context, error);
    if (code == LIS_HELD_OK) {
        memcpy(charset, given.name, sizeof given.name);
    }
    /* HTTP libraries add a charset without looking at the body. When the body cannot be in that
     * charset, its own declaration gets a chance. */
    if (code == LIS_HELD_XML_ERROR && given.encoding != NULL &&
        read_as(NULL, message.body, handlers, context, NULL) == LIS_HELD_OK) {
        return LIS_HELD_OK;
    }
    return code;
}

lis_text held_xml_attribute(const char **attributes, const char *name)
{
    for (; attributes[0] != NULL; attributes += 2) {
        if (strcmp(attributes[0], name) == 0) {
            return text_trim(text_of(attributes[1]));
        }
    }
    return TEXT("");
}

const char *held_xml_name_in(const char *name, const char *namespace)
{
    const size_t length = strlen(namespace);
    return strncmp(name, namespace, length) == 0 && name[length] == ' ' ? name + length + 1 : "";
}
