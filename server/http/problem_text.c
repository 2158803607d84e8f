#include "http/problem_text.h"

#include "base/escape.h"
#include "http/text.h"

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

lis_text http_problem_document(byte_buffer *out, int status, const char *detail)
{
    byte_buffer_printf(out, "{\"type\":\"about:blank\",\"title\":\"%s\",\"status\":%d,\"detail\":",
                       http_status_title(status), status);
    write_json_string(out, detail, strlen(detail));
    byte_buffer_append_string(out, "}\n");
    return out->failed ? HTTP_TEXT("{\"detail\":\"out of memory\"}\n")
                       : (lis_text){out->data, out->length};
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
