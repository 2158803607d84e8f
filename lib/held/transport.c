#include "held/transport.h"

static void act(struct held_transport *transport, curl_socket_t socket, int events)
{
    int count = 0;
    curl_multi_socket_action(transport->multi, socket, events, &count);
    for (CURLMsg *message; (message = curl_multi_info_read(transport->multi, &count)) != NULL;) {
        if (message->msg == CURLMSG_DONE) {
            char *transfer = NULL;
            curl_easy_getinfo(message->easy_handle, CURLINFO_PRIVATE, &transfer);
            transport->on_done(transfer, message->data.result);
        }
    }
}

static void on_socket_ready(struct held_watches *watches, int socket, int events)
{
    act(CONTAINER_OF(watches, struct held_transport, watches), socket,
        (events & UV_READABLE ? CURL_CSELECT_IN : 0) |
            (events & UV_WRITABLE ? CURL_CSELECT_OUT : 0));
}

static void on_timer(uv_timer_t *timer)
{
    act(timer->data, CURL_SOCKET_TIMEOUT, 0);
}

static int watch_socket(CURL *easy, curl_socket_t socket, int what, void *context, void *unused)
{
    (void)easy, (void)unused;
    struct held_transport *transport = context;
    bool reads = what == CURL_POLL_IN || what == CURL_POLL_INOUT;
    bool writes = what == CURL_POLL_OUT || what == CURL_POLL_INOUT;
    held_watches_set(&transport->watches, socket,
                     (reads ? UV_READABLE : 0) | (writes ? UV_WRITABLE : 0));
    return 0;
}

static int set_timer(CURLM *multi, long wait_ms, void *context)
{
    (void)multi;
    struct held_transport *transport = context;
    if (wait_ms < 0) {
        uv_timer_stop(&transport->timer);
    } else {
        /* The loop's clock lags libcurl's, which does not ask again after a timer that is early. */
        uv_update_time(transport->timer.loop);
        uv_timer_start(&transport->timer, on_timer, wait_ms > 0 ? (uint64_t)wait_ms + 2 : 0, 0);
    }
    return 0;
}

bool held_transport_open(struct held_transport *transport, uv_loop_t *loop, long kept_connections,
                         void (*on_done)(void *transfer, CURLcode code))
{
    transport->multi = curl_multi_init();
    if (transport->multi == NULL) {
        return false;
    }
    transport->on_done = on_done;
    held_watches_init(&transport->watches, loop, on_socket_ready);
    uv_timer_init(loop, &transport->timer);
    uv_unref((uv_handle_t *)&transport->timer);
    transport->timer.data = transport;

    curl_multi_setopt(transport->multi, CURLMOPT_SOCKETFUNCTION, watch_socket);
    curl_multi_setopt(transport->multi, CURLMOPT_SOCKETDATA, transport);
    curl_multi_setopt(transport->multi, CURLMOPT_TIMERFUNCTION, set_timer);
    curl_multi_setopt(transport->multi, CURLMOPT_TIMERDATA, transport);
    curl_multi_setopt(transport->multi, CURLMOPT_MAXCONNECTS, kept_connections);
    return true;
}

/* Only now, as the close may have come from a callback that `act` is still in. */
static void on_timer_closed(uv_handle_t *timer)
{
    struct held_transport *transport = timer->data;
    curl_multi_setopt(transport->multi, CURLMOPT_SOCKETFUNCTION, (curl_socket_callback)NULL);
    curl_multi_cleanup(transport->multi);
    transport->on_closed(transport);
}

void held_transport_close(struct held_transport *transport,
                          void (*on_closed)(struct held_transport *transport))
{
    transport->on_closed = on_closed;
    curl_multi_setopt(transport->multi, CURLMOPT_TIMERFUNCTION, (curl_multi_timer_callback)NULL);
    uv_close((uv_handle_t *)&transport->timer, on_timer_closed);
}
