/* What the subcommands print, and the exit codes that go with it. Nothing is buffered or kept. */
#ifndef LISFIND_CLI_CONSOLE_H
#define LISFIND_CLI_CONSOLE_H

#include "base/fault.h"
#include "cli/commands.h"
#include "formats/write/writer.h"

/* Prints "lisfind: " and the message, made safe for a terminal, on standard error. Returns
 * EXIT_INVALID. For a warning use log_warning. */
int complain(const char *format, ...) __attribute__((format(printf, 1, 2)));

int exit_code_of(lis_status status);

/* Writes all of the bytes to a descriptor, waiting as needed. Returns 0 or an errno. */
int write_all(int descriptor, const char *data, size_t length);
/* Says why standard output failed, unless its reader merely left. Returns EXIT_FAILED. */
int complain_of_output(int errno_value);
/* Writes the buffer to standard output and frees it. Returns EXIT_OK or, having complained,
 * EXIT_FAILED. */
int print_buffer(byte_buffer *buffer);
/* Prints one result, as a bare object when the format is JSON. Returns its exit code. */
int print_result(const lis_result *result, output_format format);
/* The same as a list of one, so that JSON has the shape of a batch. */
int print_as_list(const lis_result *result, result_writer writer);
/* Flushes stdio. Returns EXIT_OK or, having complained, EXIT_FAILED. */
int finish_standard_output(void);

#endif
