/* The limits that Linux control groups, version 1 or 2, put on this process. A limit on any group
 * above ours binds us too. `root` goes before each path, and is "" but in tests. Nothing is kept.
 */
#ifndef LISFIND_CLI_RESOURCES_CGROUP_H
#define LISFIND_CLI_RESOURCES_CGROUP_H

#include <stdint.h>

/* Each is UINT64_MAX when there is no limit. */
uint64_t cgroup_memory_bytes(const char *root);
/* The CPU quota, rounded up. */
uint64_t cgroup_cores(const char *root);

#endif
