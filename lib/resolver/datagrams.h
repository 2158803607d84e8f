/* Many datagrams to a system call, on connected sockets. Most of a query's cost is in the kernel.
 */
#ifndef LIS_RESOLVER_DATAGRAMS_H
#define LIS_RESOLVER_DATAGRAMS_H

#include "naptr/message.h"

#include <sys/socket.h>

/* 64 is the most that the kernel cuts from one buffer. */
enum { DATAGRAMS_AT_ONCE = 64, LARGEST_DATAGRAM = 4096 };

/* Starts zeroed. */
struct outbox {
    size_t count;
    bool cannot_segment;
    uint16_t lengths[DATAGRAMS_AT_ONCE];
    uint8_t queries[DATAGRAMS_AT_ONCE][QUERY_SIZE];
};

/* Empties the outbox. Returns 0, or the errno that says the peer cannot be reached. What a full
 * buffer loses is lost as on the wire. */
int outbox_send(struct outbox *outbox, int socket);

struct datagram_inbox {
    size_t next;
    size_t count;
    struct mmsghdr headers[DATAGRAMS_AT_ONCE];
    struct iovec parts[DATAGRAMS_AT_ONCE];
    uint8_t replies[DATAGRAMS_AT_ONCE][LARGEST_DATAGRAM];
};

void datagram_inbox_init(struct datagram_inbox *inbox);
/* Replaces what it holds. Returns 0, or an errno other than for having nothing to read. */
int datagram_inbox_fill(struct datagram_inbox *inbox, int socket);

#endif
