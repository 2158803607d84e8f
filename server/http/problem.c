#include "http/problem.h"

#include "http/adapter/engine.h"
#include "http/text.h"

#include <stdarg.h>
#include <stdio.h>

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
        byte_buffer out = {0};
        http_reply(exchange, status, HTTP_TEXT(HTTP_PROBLEM_TYPE),
                   http_copy(exchange, http_problem_document(&out, status, detail)));
        byte_buffer_free(&out);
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
