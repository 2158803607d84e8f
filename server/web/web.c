#include "web/web.h"

#include <string.h>

#include "web_files.inc" /* made by embed.cmake: defines `files` */

const char web_content_security_policy[] =
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
    "require-trusted-types-for 'script'; trusted-types 'none'";

const web_file *web_file_find(const char *path, size_t length)
{
    for (size_t i = 0; i < sizeof files / sizeof files[0]; i++) {
        if (strlen(files[i].path) == length && memcmp(files[i].path, path, length) == 0) {
            return &files[i];
        }
    }
    return NULL;
}
