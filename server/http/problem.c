#include "http/problem.h"

#include "base/escape.h"
#include "http/adapter/engine.h"
#include "http/text.h"

#include <stdarg.h>
#include <stdio.h>

const char *http_status_title(int status)
{
    static const struct {
        int status;
        const char *title;
    } titles[] = {{200, "OK"},
                  {404, "Not Found"},
                  {304, "Not Modified"},
                  {307, "Temporary Redirect"},
                  {400, "Bad Request"},
                  {401, "Unauthorized"},
                  {403, "Forbidden"},
                  {405, "Method Not Allowed"},
                  {406, "Not Acceptable"},
                  {408, "Request Timeout"},
                  {413, "Content Too Large"},
                  {415, "Unsupported Media Type"},
                  {417, "Expectation Failed"},
                  {429, "Too Many Requests"},
                  {503, "Service Unavailable"}};
    for (size_t i = 0; i < sizeof titles / sizeof *titles; i++) {
        if (titles[i].status == status) {
            return titles[i].title;
        }
    }
    return "Error";
}

lis_text http_problem_document(http_exchange *exchange, int status, const char *detail)
{
    byte_buffer out = {0};
    byte_buffer_printf(&out, "{\"type\":\"about:blank\",\"title\":\"%s\",\"status\":%d,\"detail\":",
                       http_status_title(status), status);
    write_json_string(&out, detail, strlen(detail));
    byte_buffer_append_string(&out, "}\n");
    lis_text document = out.failed ? HTTP_TEXT("{\"detail\":\"out of memory\"}\n")
                                   : http_copy(exchange, (lis_text){out.data, out.length});
    byte_buffer_free(&out);
    return document;
}

lis_text http_problem_no_connections(void)
{
    return HTTP_TEXT("HTTP/1.1 503 Service Unavailable\r\n"
                     "Connection: close\r\n"
                     "Retry-After: 1\r\n"
                     "Content-Type: " HTTP_PROBLEM_TYPE "\r\n"
                     "Content-Length: 142\r\n"
                     "\r\n"
                     "{\"type\":\"about:blank\",\"title\":\"Service Unavailable\",\"status\":503,"
                     "\"detail\":\"" HTTP_NO_CONNECTIONS "\"}\n");
}

static void reply_bare(http_exchange *exchange, int status, const char *detail)
{
    size_t length = strlen(detail);
    char *printable = http_alloc(exchange, length);
    for (size_t i = 0; i < length; i++) {
        printable[i] = (char)(detail[i] >= ' ' && detail[i] <= '~' ? detail[i] : '?');
    }
    http_add_header(exchange, HTTP_TEXT("lisfind-problem"), (lis_text){printable, length});
    http_reply(exchange, status, HTTP_TEXT(""), HTTP_TEXT(""));
}

void http_problem_with_wait(http_exchange *exchange, int status, unsigned seconds,
                            const char *detail)
{
    if (seconds > 0) {
        char number[16];
        snprintf(number, sizeof number, "%u", seconds);
        http_add_header(exchange, HTTP_TEXT("retry-after"), http_text(number));
    }
    if (http_notes_of(exchange)->bare_errors) {
        reply_bare(exchange, status, detail);
    } else {
        http_reply(exchange, status, HTTP_TEXT(HTTP_PROBLEM_TYPE),
                   http_problem_document(exchange, status, detail));
    }
}

void http_problem(http_exchange *exchange, int status, const char *detail_format, ...)
{
    char detail[HTTP_DETAIL_SIZE];
    va_list arguments;
    va_start(arguments, detail_format);
    vsnprintf(detail, sizeof detail, detail_format, arguments);
    va_end(arguments);
    http_problem_with_wait(exchange, status, status == 429 || status == 503 ? 1 : 0, detail);
}
