/* Channels on real loopback sockets. The test is both the resolver and the asker. */
#include "resolver/channels.h"
#include "resolver/watch.h"
#include "testing.h"

#include <netinet/in.h>
#include <unistd.h>

enum { QUERIES = 60 };

static struct {
    uv_loop_t loop;
    uv_timer_t keeps_loop_alive;
    struct channels channels;
    struct resolver resolver;
    struct attempt attempts[QUERIES];
    int server;
    size_t replies;
    size_t losses[LOSS_CLOSING + 1];
} rig;

/* These two take the place of the asker's. */

void attempt_replied(struct attempt *attempt, const uint8_t *reply, size_t length, microseconds now)
{
    (void)attempt, (void)reply, (void)length, (void)now;
    rig.replies++;
}

void attempt_lost(struct attempt *attempt, enum loss loss, microseconds now)
{
    (void)attempt, (void)now;
    rig.losses[loss]++;
}

static void do_nothing(struct channel_owner *owner)
{
    (void)owner;
}

static void give_up(uv_timer_t *timer)
{
    (void)timer;
    fail_msg("it waited for something that never came");
}

static int set_up(void **state)
{
    (void)state;
    memset(&rig, 0, sizeof rig);
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
    socklen_t size = sizeof address;
    rig.server = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    if (rig.server < 0 || bind(rig.server, (struct sockaddr *)&address, size) != 0 ||
        getsockname(rig.server, (struct sockaddr *)&address, &size) != 0) {
        return 1;
    }
    rig.resolver.endpoint.address =
        (lis_address){{127, 0, 0, 1}, LIS_IPV4, ntohs(address.sin_port)};
    uv_loop_init(&rig.loop);
    uv_timer_init(&rig.loop, &rig.keeps_loop_alive);
    uv_timer_start(&rig.keeps_loop_alive, give_up, 60000, 0);
    rig.channels.owner.loop = &rig.loop;
    rig.channels.owner.timeout = 600 * SECOND;
    rig.channels.owner.on_activity = rig.channels.owner.on_handle_closed = do_nothing;
    channels_init(&rig.channels);
    return 0;
}

static int tear_down(void **state)
{
    (void)state;
    channels_close(&rig.channels);
    uv_close((uv_handle_t *)&rig.keeps_loop_alive, NULL);
    uv_run(&rig.loop, UV_RUN_DEFAULT);
    if (rig.server >= 0) {
        close(rig.server);
    }
    return rig.channels.owner.open_handles != 0 || uv_loop_close(&rig.loop) != 0;
}

static void ask(size_t count, uint8_t path)
{
    const microseconds now = monotonic_now();
    for (struct attempt *attempt = rig.attempts; attempt < rig.attempts + count; attempt++) {
        uint8_t query[QUERY_SIZE];
        *attempt = (struct attempt){.resolver = &rig.resolver, .path = path};
        struct transport *transport = &rig.channels.transport;
        assert_true(transport->send(transport, attempt, query, query_write_probe(query), now));
    }
    channels_flush(&rig.channels, now);
}

/* Returns the port that the last query came from. */
static uint16_t answer(size_t count)
{
    struct sockaddr_in sender = {0};
    const size_t expected = rig.replies + count;
    for (size_t i = 0; i < count; i++) {
        uint8_t message[QUERY_SIZE] = {0};
        socklen_t size = sizeof sender;
        const ssize_t length =
            recvfrom(rig.server, message, sizeof message, 0, (struct sockaddr *)&sender, &size);
        assert_true(length > 0);
        message[2] |= DNS_RESPONSE >> 8;
        sendto(rig.server, message, least((size_t)length, sizeof message), 0,
               (struct sockaddr *)&sender, size);
    }
    while (rig.replies < expected) {
        uv_run(&rig.loop, UV_RUN_ONCE);
    }
    return sender.sin_port;
}

static bool is_flooded(void)
{
    const struct watch *timer = rig.channels.owner.flood_timer;
    return timer != NULL && timer->channel != NULL;
}

/* As if its replies had come within moments of each other, however slow this machine is. */
static void begin_flood(void)
{
    ask(QUERIES, 0);
    struct channel *channel = CONTAINER_OF(rig.channels.open.next, struct channel, link);
    channel->wakings = 100;
    channel->wakings_since = monotonic_now() + 600 * SECOND;
    answer(1);
    channel->wakings = 0;
    channel->wakings_since = 0;
    assert_true(is_flooded());
}

TEST(each_path_has_a_port_of_its_own)
{
    uint16_t ports[PATH_COUNT];
    for (size_t path = 0; path < PATH_COUNT; path++) {
        ask(1, (uint8_t)path);
        ports[path] = answer(1);
        for (size_t earlier = 0; earlier < path; earlier++) {
            assert_int_not_equal(ports[path], ports[earlier]);
        }
    }
}

TEST(replies_are_read_during_a_flood_and_after_it)
{
    begin_flood();
    answer(QUERIES - 2);
    while (is_flooded()) {
        uv_run(&rig.loop, UV_RUN_ONCE);
    }
    answer(1);
    assert_int_equal(rig.replies, QUERIES);
}

TEST(a_port_that_closes_in_a_flood_is_noticed)
{
    begin_flood();
    close(rig.server);
    rig.server = -1;
    ask(1, 0);
    while (rig.losses[LOSS_UNREACHABLE] < QUERIES - 1) {
        uv_run(&rig.loop, UV_RUN_ONCE);
    }
    assert_false(is_flooded());
}

TEST(closing_in_a_flood_ends_every_query)
{
    begin_flood();
    channels_close(&rig.channels);
    assert_int_equal(rig.losses[LOSS_CLOSING], QUERIES - 1);
}

#define WITH_RIG(test) cmocka_unit_test_setup_teardown(test, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        WITH_RIG(each_path_has_a_port_of_its_own),
        WITH_RIG(replies_are_read_during_a_flood_and_after_it),
        WITH_RIG(a_port_that_closes_in_a_flood_is_noticed),
        WITH_RIG(closing_in_a_flood_ends_every_query),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
