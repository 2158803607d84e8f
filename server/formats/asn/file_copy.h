/* A private, unpacked copy of a file, in memory. libmaxminddb maps the file that it is given, and a
 * mapped file that is overwritten in place ends the process with SIGBUS. A copy cannot change.
 *
 * Call file_copy_free whether or not the making succeeds. Errors do not name the file. */
#ifndef LISFIND_FORMATS_ASN_FILE_COPY_H
#define LISFIND_FORMATS_ASN_FILE_COPY_H

#include "lisfind.h"

typedef struct file_copy {
    lis_text bytes;
    int descriptor;
    int64_t modified_at; /* of the original, as a Unix time */
} file_copy;

/* Blocks. Refuses a file that changes meanwhile. */
bool file_copy_make(file_copy *copy, const char *path, lis_error *error);
void file_copy_free(file_copy *copy);

#endif
