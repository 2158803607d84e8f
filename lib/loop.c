/* A client on a libuv loop: its clock, its turns and its sockets. */
#include "discovery/client.h"
#include "resolver/channels.h"

#include <stdlib.h>

/* A timer this late means that the loop was held up, and replies may be lying unread. */
#define LATE (20 * MILLISECOND)

struct loop_client {
    lis_client client;
    struct runner runner;
    uv_idle_t idle;
    uv_timer_t timer; /* keeps the loop alive while a caller waits */
    uv_async_t async;
    microseconds timer_due;
    bool scheduled;
    bool torn_down;
    void (*on_closed)(void *context);
    void *context;
    struct channels channels;
};

static void on_handle_closed(struct channel_owner *owner)
{
    struct loop_client *self = CONTAINER_OF(owner, struct loop_client, channels.owner);
    if (owner->open_handles == 0) {
        void (*on_closed)(void *) = self->on_closed;
        void *context = self->context;
        free(self);
        if (on_closed != NULL) {
            on_closed(context);
        }
    }
}

static void on_own_handle_closed(uv_handle_t *handle)
{
    struct loop_client *self = handle->data;
    self->channels.owner.open_handles--;
    on_handle_closed(&self->channels.owner);
}

static void tear_down(struct loop_client *self)
{
    self->torn_down = true;
    client_destroy(&self->client);
    channels_close(&self->channels);
    uv_close((uv_handle_t *)&self->idle, on_own_handle_closed);
    uv_close((uv_handle_t *)&self->timer, on_own_handle_closed);
    uv_close((uv_handle_t *)&self->async, on_own_handle_closed);
}

static void run(struct loop_client *self);

static void on_idle(uv_idle_t *idle)
{
    run(idle->data);
}

static void on_async(uv_async_t *async)
{
    run(async->data);
}

static void on_timer(uv_timer_t *timer)
{
    struct loop_client *self = timer->data;
    self->timer_due = NEVER;
    run(self);
}

static void on_activity(struct channel_owner *owner)
{
    run(CONTAINER_OF(owner, struct loop_client, channels.owner));
}

static void schedule(struct runner *runner)
{
    struct loop_client *self = CONTAINER_OF(runner, struct loop_client, runner);
    if (!self->scheduled && !self->torn_down) {
        self->scheduled = true;
        uv_idle_start(&self->idle, on_idle);
    }
}

static void wake(struct runner *runner)
{
    uv_async_send(&CONTAINER_OF(runner, struct loop_client, runner)->async);
}

static microseconds read_clock(struct runner *runner)
{
    (void)runner;
    return monotonic_now();
}

static void set_timer(struct loop_client *self, microseconds due)
{
    if (client_is_awaited(&self->client)) {
        uv_ref((uv_handle_t *)&self->timer);
        due = least(due, self->client.last_run + SECOND); /* only a running timer holds the loop */
    } else {
        uv_unref((uv_handle_t *)&self->timer);
    }
    /* A timer that is too early does no harm, and is not worth moving. */
    if (due < self->timer_due) {
        const microseconds loop_time = uv_now(self->timer.loop) * MILLISECOND;
        self->timer_due = due;
        /* Never 0: libuv would run it again at once, without polling. */
        uv_timer_start(&self->timer, on_timer, (due - least(due, loop_time)) / MILLISECOND + 1, 0);
    }
}

static void run(struct loop_client *self)
{
    lis_client *client = &self->client;
    if (client->closing) {
        tear_down(self);
        return;
    }
    const microseconds now = monotonic_now();
    if (now - least(now, alarms_next_due(&client->alarms)) > LATE) {
        channels_catch_up(&self->channels);
    }
    /* What this turn schedules of itself is known at its end. */
    self->scheduled = true;
    client_run(client);
    const microseconds due =
        least(channels_flush(&self->channels, client->last_run), alarms_next_due(&client->alarms));
    self->scheduled = client->closing || due <= client->last_run || client_has_work(client);
    if (self->scheduled) {
        uv_idle_start(&self->idle, on_idle);
    } else {
        uv_idle_stop(&self->idle);
        set_timer(self, due);
    }
}

lis_client *lis_client_new(lis_core *core, uv_loop_t *loop)
{
    struct loop_client *self = calloc(1, sizeof *self);
    if (self == NULL) {
        return NULL;
    }
    self->runner = (struct runner){read_clock, schedule, wake};
    self->timer_due = NEVER;
    struct channel_owner *owner = &self->channels.owner;
    owner->loop = loop;
    owner->timeout = core->limits.call_timeout;
    owner->on_activity = on_activity;
    owner->on_handle_closed = on_handle_closed;
    channels_init(&self->channels);
    if (!client_init(&self->client, core, &self->runner, &self->channels.transport)) {
        free(self);
        return NULL;
    }
    if (uv_async_init(loop, &self->async, on_async) != 0) {
        client_destroy(&self->client);
        free(self);
        return NULL;
    }
    uv_idle_init(loop, &self->idle);
    uv_timer_init(loop, &self->timer);
    self->idle.data = self->timer.data = self->async.data = self;
    owner->open_handles = 3;
    uv_unref((uv_handle_t *)&self->async);
    return &self->client;
}

void lis_client_close(lis_client *client, void (*on_closed)(void *context), void *context)
{
    struct loop_client *self = CONTAINER_OF(client, struct loop_client, client);
    self->on_closed = on_closed;
    self->context = context;
    client_begin_closing(client);
    schedule(&self->runner);
}
