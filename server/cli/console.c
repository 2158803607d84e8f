#include "cli/console.h"

#include "base/escape.h"

#include <errno.h>
#include <poll.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

enum { MAX_MESSAGE_BYTES = 1024 };

int complain(const char *format, ...)
{
    char message[MAX_MESSAGE_BYTES];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);

    byte_buffer line = {0};
    byte_buffer_append_string(&line, "lisfind: ");
    write_printable(&line, message, strlen(message));
    byte_buffer_append_string(&line, "\n");
    if (line.failed) {
        fputs("lisfind: out of memory\n", stderr);
    } else {
        write_all(STDERR_FILENO, line.data, line.length);
    }
    byte_buffer_free(&line);
    return EXIT_INVALID;
}

int exit_code_of(lis_status status)
{
    static const int codes[LIS_STATUS_COUNT] = {[LIS_FOUND] = EXIT_OK,
                                                [LIS_NOT_FOUND] = EXIT_NOT_FOUND,
                                                [LIS_INVALID] = EXIT_INVALID,
                                                [LIS_FAILED] = EXIT_FAILED};
    return codes[status];
}

int write_all(int descriptor, const char *data, size_t length)
{
    while (length > 0) {
        ssize_t written = write(descriptor, data, length);
        if (written >= 0) {
            data += written;
            length -= (size_t)written;
        } else if (errno == EAGAIN) {
            /* Whoever started us may have made the descriptor non-blocking. */
            poll(&(struct pollfd){.fd = descriptor, .events = POLLOUT}, 1, -1);
        } else if (errno != EINTR) {
            return errno;
        }
    }
    return 0;
}

int complain_of_output(int errno_value)
{
    if (errno_value != EPIPE) {
        complain("cannot write the output: %s", strerror(errno_value));
    }
    return EXIT_FAILED;
}

int print_buffer(byte_buffer *buffer)
{
    int cause = buffer->failed ? ENOMEM : write_all(STDOUT_FILENO, buffer->data, buffer->length);
    byte_buffer_free(buffer);
    return cause == 0 ? EXIT_OK : complain_of_output(cause);
}

int print_as_list(const lis_result *result, result_writer writer)
{
    byte_buffer out = {0};
    result_writer_begin(&writer, &out);
    result_writer_write(&writer, &out, result, NULL, 1);
    result_writer_end(&writer, &out);
    return print_buffer(&out) == EXIT_OK ? exit_code_of(result->status) : EXIT_FAILED;
}

int print_result(const lis_result *result, output_format format)
{
    return print_as_list(result,
                         (result_writer){.format = format == FORMAT_JSON ? FORMAT_NDJSON : format});
}

int finish_standard_output(void)
{
    return fflush(stdout) == 0 && !ferror(stdout) ? EXIT_OK : complain_of_output(errno);
}
