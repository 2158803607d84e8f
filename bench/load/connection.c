#include "load/connection.h"

#include <errno.h>
#include <netinet/tcp.h>
#include <openssl/err.h>
#include <sys/epoll.h>
#include <sys/socket.h>
#include <unistd.h>

enum { READ_SIZE = 256 << 10, WOULD_BLOCK = 0, BROKEN = -1 };

static int on_header_value(http_parser *parser, const char *data, size_t size)
{
    static const char problem[] = "application/problem+json";
    connection *self = parser->data;
    if (size >= sizeof problem - 1 && memcmp(data, problem, sizeof problem - 1) == 0) {
        self->is_problem = true;
    }
    return 0;
}

static int on_headers_complete(http_parser *parser)
{
    connection *self = parser->data;
    check_status(&self->check, parser->status_code, self->is_problem);
    return 0;
}

static int on_body(http_parser *parser, const char *data, size_t size)
{
    connection *self = parser->data;
    check_body(&self->check, data, size);
    return 0;
}

static int on_message_complete(http_parser *parser)
{
    connection *self = parser->data;
    self->is_complete = true;
    return 0;
}

static const http_parser_settings parser_settings = {.on_header_value = on_header_value,
                                                     .on_headers_complete = on_headers_complete,
                                                     .on_body = on_body,
                                                     .on_message_complete = on_message_complete};

void connection_open(connection *self, int epoll, uint16_t port, SSL_CTX *tls)
{
    struct sockaddr_in address = loopback_address(port);
    struct epoll_event event = {.events = EPOLLIN | EPOLLOUT | EPOLLRDHUP | EPOLLET,
                                .data.ptr = self};
    int on = 1;
    self->fd = socket(AF_INET, SOCK_STREAM | SOCK_NONBLOCK, 0);
    require(self->fd >= 0, "open a socket");
    setsockopt(self->fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
    require(connect(self->fd, (struct sockaddr *)&address, sizeof address) == 0 ||
                errno == EINPROGRESS,
            "connect");
    require(epoll_ctl(epoll, EPOLL_CTL_ADD, self->fd, &event) == 0, "watch a socket");
    if (tls != NULL) {
        self->tls = SSL_new(tls);
        require(self->tls != NULL && SSL_set_fd(self->tls, self->fd) == 1, "start TLS");
        SSL_set_connect_state(self->tls);
    }
    self->is_open = true;
}

void connection_begin(connection *self, request *sent, tally *counts)
{
    self->request = sent;
    self->sent = 0;
    self->is_problem = false;
    self->is_complete = false;
    http_parser_init(&self->parser, HTTP_RESPONSE);
    self->parser.data = self;
    check_begin(&self->check, sent, counts);
}

/* Turns what a read or a write returned into a count of bytes, WOULD_BLOCK or BROKEN. */
static ssize_t outcome(const connection *self, ssize_t returned)
{
    if (returned > 0) {
        return returned;
    }
    if (self->tls == NULL) {
        return returned < 0 && errno == EAGAIN ? WOULD_BLOCK : BROKEN;
    }
    int error = SSL_get_error(self->tls, (int)returned);
    ERR_clear_error();
    return error == SSL_ERROR_WANT_READ || error == SSL_ERROR_WANT_WRITE ? WOULD_BLOCK : BROKEN;
}

/* A failed write is left for the read to notice, as a refusal may be waiting there. */
static void send_some(connection *self)
{
    while (self->sent < self->request->size) {
        const char *data = self->request->bytes + self->sent;
        size_t size = self->request->size - self->sent;
        ssize_t moved = outcome(self, self->tls ? SSL_write(self->tls, data, (int)size)
                                                : send(self->fd, data, size, 0));
        if (moved <= 0) {
            return;
        }
        self->sent += (size_t)moved;
    }
}

static progress receive_some(connection *self)
{
    static char data[READ_SIZE];
    while (!self->is_complete) {
        ssize_t moved = outcome(self, self->tls ? SSL_read(self->tls, data, sizeof data)
                                                : recv(self->fd, data, sizeof data, 0));
        if (moved <= 0) {
            return moved == WOULD_BLOCK ? PROGRESS_WAITING : PROGRESS_BROKEN;
        }
        size_t size = (size_t)moved;
        if (http_parser_execute(&self->parser, &parser_settings, data, size) != size) {
            return PROGRESS_BROKEN;
        }
    }
    return PROGRESS_DONE;
}

progress connection_advance(connection *self, bool readable)
{
    send_some(self);
    progress state = readable ? receive_some(self) : PROGRESS_WAITING;
    if (state == PROGRESS_WAITING && self->tls != NULL) {
        send_some(self); /* the read may have finished the handshake */
    }
    return state;
}

void connection_close(connection *self)
{
    if (self->is_open) {
        SSL_free(self->tls);
        close(self->fd);
        self->tls = NULL;
        self->is_open = false;
    }
}
