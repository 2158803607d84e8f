/* The operator's page and the OpenAPI document, built into the program.
 *
 * Everything here is constant and lives as long as the process: nobody frees it, and any thread may
 * read it. The files hold no data about callers, so they need no token; the page could not offer a
 * place for one otherwise. */
#ifndef LISFIND_WEB_H
#define LISFIND_WEB_H

#include <stddef.h>

typedef struct web_file {
    const char *path; /* as requested, such as "/" or "/openapi.json" */
    const char *content_type;
    const char *etag; /* in quotes; changes with the bytes */
    const unsigned char *bytes;
    size_t length;
} web_file;

/* To send as Content-Security-Policy with every file. */
extern const char web_content_security_policy[];

/* The file at a request's path, which need not end in NUL and has no query. NULL when none is. */
const web_file *web_file_find(const char *path, size_t length);

#endif
