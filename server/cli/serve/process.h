/* What a server asks of its operating system: signals, a hard deadline, cores and descriptors.
 * There is one of each in a process, so the state is static. For the main thread only. */
#ifndef LISFIND_CLI_SERVE_PROCESS_H
#define LISFIND_CLI_SERVE_PROCESS_H

#include <stdbool.h>
#include <stdint.h>

typedef enum process_event { PROCESS_TICK, PROCESS_RELOAD, PROCESS_STOP } process_event;

/* From the first SIGTERM or SIGINT the process has `grace_ms` left, whatever it is stuck in. */
bool process_catch_signals(uint32_t grace_ms);
/* Returns at a signal, or after `timeout_ms`. Once it returns PROCESS_STOP it always does. */
process_event process_wait(int timeout_ms);
/* Ends the process with code 0 after this long, in place of any earlier deadline. */
void process_exit_within(uint32_t milliseconds);

/* The cores that affinity and the control group's quota leave us. */
unsigned process_usable_cores(void);
/* Raises the limit on open files as far as is allowed, and returns it. */
uint64_t process_raise_file_limit(void);

#endif
