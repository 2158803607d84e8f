#include "held/network/multi.h"

static void act(struct held_multi *multi, curl_socket_t socket, int events)
{
    int count = 0;
    curl_multi_socket_action(multi->handle, socket, events, &count);
    for (CURLMsg *message; (message = curl_multi_info_read(multi->handle, &count)) != NULL;) {
        if (message->msg == CURLMSG_DONE) {
            char *transfer = NULL;
            curl_easy_getinfo(message->easy_handle, CURLINFO_PRIVATE, &transfer);
            multi->on_done(transfer, message->data.result);
        }
    }
}

static void on_socket_ready(struct held_watches *watches, int socket, int events)
{
    act(CONTAINER_OF(watches, struct held_multi, watches), socket,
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
    struct held_multi *multi = context;
    bool reads = what == CURL_POLL_IN || what == CURL_POLL_INOUT;
    bool writes = what == CURL_POLL_OUT || what == CURL_POLL_INOUT;
    held_watches_set(&multi->watches, socket,
                     (reads ? UV_READABLE : 0) | (writes ? UV_WRITABLE : 0));
    return 0;
}

static int set_timer(CURLM *handle, long wait_ms, void *context)
{
    (void)handle;
    struct held_multi *multi = context;
    if (wait_ms < 0) {
        uv_timer_stop(&multi->timer);
    } else {
        /* The loop's clock lags libcurl's, which does not ask again after a timer that is early. */
        uv_update_time(multi->timer.loop);
        uv_timer_start(&multi->timer, on_timer, wait_ms > 0 ? (uint64_t)wait_ms + 2 : 0, 0);
    }
    return 0;
}

bool held_multi_open(struct held_multi *multi, uv_loop_t *loop, long kept_connections,
                     void (*on_done)(void *transfer, CURLcode code))
{
    multi->handle = curl_multi_init();
    if (multi->handle == NULL) {
        return false;
    }
    multi->on_done = on_done;
    held_watches_init(&multi->watches, loop, on_socket_ready);
    uv_timer_init(loop, &multi->timer);
    uv_unref((uv_handle_t *)&multi->timer);
    multi->timer.data = multi;

    curl_multi_setopt(multi->handle, CURLMOPT_SOCKETFUNCTION, watch_socket);
    curl_multi_setopt(multi->handle, CURLMOPT_SOCKETDATA, multi);
    curl_multi_setopt(multi->handle, CURLMOPT_TIMERFUNCTION, set_timer);
    curl_multi_setopt(multi->handle, CURLMOPT_TIMERDATA, multi);
    curl_multi_setopt(multi->handle, CURLMOPT_MAXCONNECTS, kept_connections);
    return true;
}

/* The handle is freed this late because `act` may still have been using it during the close. */
static void on_timer_closed(uv_handle_t *timer)
{
    struct held_multi *multi = timer->data;
    curl_multi_setopt(multi->handle, CURLMOPT_SOCKETFUNCTION, (curl_socket_callback)NULL);
    curl_multi_cleanup(multi->handle);
    multi->on_closed(multi);
}

void held_multi_close(struct held_multi *multi, void (*on_closed)(struct held_multi *multi))
{
    multi->on_closed = on_closed;
    curl_multi_setopt(multi->handle, CURLMOPT_TIMERFUNCTION, (curl_multi_timer_callback)NULL);
    uv_close((uv_handle_t *)&multi->timer, on_timer_closed);
}
