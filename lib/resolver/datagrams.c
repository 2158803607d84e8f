#include "resolver/datagrams.h"

#include <errno.h>
#include <netinet/udp.h>
#include <stdalign.h>

struct segment_option {
    alignas(struct cmsghdr) uint8_t bytes[CMSG_SPACE(sizeof(uint16_t))];
};

struct sending {
    size_t count;
    struct mmsghdr messages[DATAGRAMS_AT_ONCE];
    struct iovec parts[DATAGRAMS_AT_ONCE];
    struct segment_option options[DATAGRAMS_AT_ONCE];
};

static void ask_to_segment(struct msghdr *message, struct segment_option *option, uint16_t size)
{
    *option = (struct segment_option){0};
    message->msg_control = option->bytes;
    message->msg_controllen = sizeof option->bytes;
    struct cmsghdr *header = CMSG_FIRSTHDR(message);
    header->cmsg_len = CMSG_LEN(sizeof size);
    header->cmsg_level = SOL_UDP;
    header->cmsg_type = UDP_SEGMENT;
    memcpy(CMSG_DATA(header), &size, sizeof size);
}

/* Puts queries of equal length into one message. The kernel or the network card splits it into
 * datagrams (UDP segmentation), which costs less than sending each. */
static void gather(struct outbox *outbox, struct sending *sending)
{
    bool gathered[DATAGRAMS_AT_ONCE] = {false};
    struct iovec *part = sending->parts;
    sending->count = 0;
    for (size_t first = 0; first < outbox->count; first++) {
        if (gathered[first]) {
            continue;
        }
        struct msghdr *message = &sending->messages[sending->count].msg_hdr;
        *message = (struct msghdr){.msg_iov = part};
        for (size_t i = first; i < (outbox->cannot_segment ? first + 1 : outbox->count); i++) {
            if (outbox->lengths[i] == outbox->lengths[first]) {
                *part++ = (struct iovec){outbox->queries[i], outbox->lengths[i]};
                message->msg_iovlen++;
                gathered[i] = true;
            }
        }
        if (message->msg_iovlen > 1) {
            ask_to_segment(message, &sending->options[sending->count], outbox->lengths[first]);
        }
        sending->count++;
    }
}

static bool is_passing(int error)
{
    return error == EAGAIN || error == ENOBUFS || error == ENOMEM || error == EINTR ||
           error == EPERM; /* a firewall dropped it */
}

static bool refuses_segments(int error)
{
    return error == EIO || error == EINVAL || error == ENOPROTOOPT || error == EOPNOTSUPP;
}

size_t outbox_add(struct outbox *outbox, const uint8_t *query, size_t length)
{
    outbox->lengths[outbox->count] = (uint16_t)length;
    memcpy(outbox->queries[outbox->count], query, length);
    return ++outbox->count;
}

int outbox_send(struct outbox *outbox, int socket)
{
    struct sending sending;
    gather(outbox, &sending);
    int error = 0;
    for (size_t sent = 0; sent < sending.count && error == 0;) {
        const int count =
            sendmmsg(socket, sending.messages + sent, (unsigned)(sending.count - sent), 0);
        if (count > 0) {
            sent += (size_t)count;
        } else if (!outbox->cannot_segment && refuses_segments(errno)) {
            outbox->cannot_segment = true;
            return outbox_send(outbox, socket);
        } else {
            error = errno;
        }
    }
    outbox->count = 0;
    return is_passing(error) ? 0 : error;
}

void datagram_inbox_init(struct datagram_inbox *inbox)
{
    inbox->count = 0;
    for (size_t i = 0; i < DATAGRAMS_AT_ONCE; i++) {
        inbox->parts[i] = (struct iovec){inbox->replies[i], LARGEST_DATAGRAM};
        inbox->headers[i] =
            (struct mmsghdr){.msg_hdr = {.msg_iov = &inbox->parts[i], .msg_iovlen = 1}};
    }
}

int datagram_inbox_fill(struct datagram_inbox *inbox, int socket)
{
    const int count = recvmmsg(socket, inbox->headers, DATAGRAMS_AT_ONCE, 0, NULL);
    inbox->count = count > 0 ? (size_t)count : 0;
    return count >= 0 || is_passing(errno) ? 0 : errno;
}
