/* Sends and receives many datagrams with one system call, since most of a query's cost is in the
 * kernel. The sockets are connected, and the caller owns them and the boxes. */
#ifndef LIS_RESOLVER_DATAGRAMS_H
#define LIS_RESOLVER_DATAGRAMS_H

#include "naptr/message.h"

#include <sys/socket.h>

/* The kernel splits one buffer into at most 64 datagrams. */
enum { DATAGRAMS_AT_ONCE = 64, LARGEST_DATAGRAM = 4096 };

/* Starts zeroed. */
struct outbox {
    size_t count;
    bool cannot_segment;
    uint16_t lengths[DATAGRAMS_AT_ONCE];
    uint8_t queries[DATAGRAMS_AT_ONCE][QUERY_SIZE];
};

/* For an outbox that is not full. Returns how many queries it now holds. */
size_t outbox_add(struct outbox *outbox, const uint8_t *query, size_t length);
/* Empties the outbox. Returns 0, or the errno that says the peer cannot be reached. Queries
 * that do not fit the socket's buffer are dropped, as a busy network would drop them. */
int outbox_send(struct outbox *outbox, int socket);

struct datagram_inbox {
    size_t count;
    struct mmsghdr headers[DATAGRAMS_AT_ONCE];
    struct iovec parts[DATAGRAMS_AT_ONCE];
    uint8_t replies[DATAGRAMS_AT_ONCE][LARGEST_DATAGRAM];
};

void datagram_inbox_init(struct datagram_inbox *inbox);
/* Replaces the inbox's replies with those that have arrived, if any. Returns 0 or an errno. */
int datagram_inbox_fill(struct datagram_inbox *inbox, int socket);

#endif
