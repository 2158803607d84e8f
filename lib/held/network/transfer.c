#include "held/network/transfer.h"

#include "address/socket.h"
#include "base/text.h"
#include "held/message/reply.h"
#include "held/network/credentials.h"

#include <arpa/inet.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    HTTP_OK = 200,
    MAX_REDIRECT_DELAY_SECONDS = 86400,
    KEEPALIVE_SECONDS = 15 /* so that no NAT or firewall silently forgets a kept connection */
};

struct held_transfer {
    lis_held *held;
    CURLM *added_to;
    CURL *easy;
    struct curl_slist *headers;
    struct curl_slist *connect_to;

    size_t received; /* headers included */
    char *body;
    size_t body_length;
    size_t body_room;
    struct held_reply reply;
    lis_address refused; /* by the guard */
    bool was_withheld;
    bool is_out_of_memory;
    char detail[HELD_DETAIL_SIZE];

    bool (*may_ask)(void *context);
    held_transfer_fn on_result;
    void *context;
};

static void detach(struct held_transfer *transfer)
{
    if (transfer->added_to != NULL) {
        curl_multi_remove_handle(transfer->added_to, transfer->easy);
        transfer->added_to = NULL;
    }
}

void held_transfer_cancel(struct held_transfer *transfer)
{
    detach(transfer);
    curl_easy_cleanup(transfer->easy);
    curl_slist_free_all(transfer->headers);
    curl_slist_free_all(transfer->connect_to);
    free(transfer->body);
    free(transfer);
}

/* ---- libcurl's callbacks ---- */

static curl_socket_t open_guarded_socket(void *context, curlsocktype purpose,
                                         struct curl_sockaddr *target)
{
    (void)purpose;
    struct held_transfer *transfer = context;
    lis_address address = address_of_socket(&target->addr);
    if (!held_guard_allows(&transfer->held->guard, &address)) {
        transfer->refused = address;
        return CURL_SOCKET_BAD;
    }
    return socket(target->family, target->socktype | SOCK_CLOEXEC, target->protocol);
}

// NOLINTNEXTLINE(readability-non-const-parameter): libcurl fixes the signature
static int on_connected(void *context, char *address, char *own_address, int port, int own_port)
{
    (void)address, (void)own_address, (void)port, (void)own_port;
    struct held_transfer *transfer = context;
    transfer->was_withheld = !transfer->may_ask(transfer->context);
    return transfer->was_withheld ? CURL_PREREQFUNC_ABORT : CURL_PREREQFUNC_OK;
}

static bool is_too_large(const struct held_transfer *transfer)
{
    return transfer->received > transfer->held->config.max_reply_bytes;
}

static size_t count_bytes(char *bytes, size_t one, size_t length, void *context)
{
    (void)bytes, (void)one;
    struct held_transfer *transfer = context;
    transfer->received += length;
    return is_too_large(transfer) ? 0 : length;
}

static size_t read_body(char *bytes, size_t one, size_t length, void *context)
{
    struct held_transfer *transfer = context;
    if (count_bytes(bytes, one, length, context) == 0) {
        return 0;
    }
    if (length > transfer->body_room - transfer->body_length) {
        const size_t room = 2 * transfer->body_length + length;
        char *larger = realloc(transfer->body, room);
        if (larger == NULL) {
            transfer->is_out_of_memory = true;
            return 0;
        }
        transfer->body = larger;
        transfer->body_room = room;
    }
    memcpy(transfer->body + transfer->body_length, bytes, length);
    transfer->body_length += length;
    return length;
}

/* ---- Setting out ---- */

static bool append(struct curl_slist **list, const char *line)
{
    struct curl_slist *longer = curl_slist_append(*list, line);
    if (longer != NULL) {
        *list = longer;
    }
    return longer != NULL;
}

/* libcurl connects to this address, and so never resolves a name. The Host header and the
 * certificate check still use the URI's host. */
static bool pin_address(struct held_transfer *transfer, const lis_address *address)
{
    const bool is_ipv6 = address->family == LIS_IPV6;
    char text[INET6_ADDRSTRLEN];
    char line[sizeof "::[]:" + sizeof text];
    inet_ntop(is_ipv6 ? AF_INET6 : AF_INET, address->bytes, text, sizeof text);
    snprintf(line, sizeof line, is_ipv6 ? "::[%s]:" : "::%s:", text);
    return append(&transfer->connect_to, line);
}

#define SET(option, value) (curl_easy_setopt(transfer->easy, option, value) == CURLE_OK)

static bool set_route(struct held_transfer *transfer, const struct held_transfer_plan *plan)
{
    char interface[64];
    snprintf(interface, sizeof interface, "if!%s", plan->interface ? plan->interface : "");
    return SET(CURLOPT_CONNECT_TO, transfer->connect_to) &&
           SET(CURLOPT_PREREQFUNCTION, on_connected) && SET(CURLOPT_PREREQDATA, transfer) &&
           SET(CURLOPT_TCP_KEEPALIVE, 1L) && SET(CURLOPT_TCP_KEEPIDLE, (long)KEEPALIVE_SECONDS) &&
           SET(CURLOPT_TCP_KEEPINTVL, (long)KEEPALIVE_SECONDS) &&
           /* A proxy from the environment would connect on our behalf, past the guard. */
           SET(CURLOPT_PROXY, "") && SET(CURLOPT_PROTOCOLS_STR, "http,https") &&
           SET(CURLOPT_OPENSOCKETFUNCTION, open_guarded_socket) &&
           SET(CURLOPT_OPENSOCKETDATA, transfer) &&
           (plan->interface == NULL ||
            (SET(CURLOPT_INTERFACE, interface) && SET(CURLOPT_FORBID_REUSE, 1L)));
}

static bool set_trust(struct held_transfer *transfer)
{
    const char *const none = NULL;
    const char *ca_file = transfer->held->config.ca_file;
    if (!SET(CURLOPT_SSLVERSION, (long)CURL_SSLVERSION_TLSv1_2)) {
        return false;
    }
    if (ca_file != NULL) {
        return SET(CURLOPT_CAINFO, ca_file) && SET(CURLOPT_CAPATH, none);
    }
    /* Given both, libcurl parses the whole bundle for each connection, which stalls the loop. The
     * directory holds the same certificates, and only the one that is needed is read. */
    return curl_version_info(CURLVERSION_NOW)->capath == NULL || SET(CURLOPT_CAINFO, none);
}

static bool set_request(struct held_transfer *transfer, const struct held_transfer_plan *plan)
{
    char agent[64];
    snprintf(agent, sizeof agent, "lisfind/%s", lis_version());
    const struct held_message *request = &plan->request;
    char type[sizeof "Content-Type: " + HELD_CONTENT_TYPE_SIZE];
    snprintf(type, sizeof type, "Content-Type: %.*s", (int)request->content_type.length,
             request->content_type.data);
    return append(&transfer->headers, type) &&
           append(&transfer->headers, "Accept: " HELD_MEDIA_TYPE) &&
           append(&transfer->headers, "Expect:") && SET(CURLOPT_HTTPHEADER, transfer->headers) &&
           SET(CURLOPT_CURLU, plan->url) && SET(CURLOPT_POSTFIELDS, request->body.data) &&
           SET(CURLOPT_POSTFIELDSIZE_LARGE, (curl_off_t)request->body.length) &&
           SET(CURLOPT_USERAGENT, agent) &&
           SET(CURLOPT_HTTP_VERSION, (long)CURL_HTTP_VERSION_1_1) && SET(CURLOPT_NOSIGNAL, 1L) &&
           SET(CURLOPT_HEADERFUNCTION, count_bytes) && SET(CURLOPT_HEADERDATA, transfer) &&
           SET(CURLOPT_WRITEFUNCTION, read_body) && SET(CURLOPT_WRITEDATA, transfer) &&
           SET(CURLOPT_PRIVATE, transfer);
}

struct held_transfer *held_transfer_start(struct held_multi *multi,
                                          const struct held_transfer_plan *plan,
                                          const lis_address *address,
                                          bool (*may_ask)(void *context),
                                          held_transfer_fn on_result, void *context)
{
    struct held_transfer *transfer = calloc(1, sizeof *transfer);
    if (transfer == NULL) {
        return NULL;
    }
    transfer->held = plan->held;
    transfer->may_ask = may_ask;
    transfer->on_result = on_result;
    transfer->context = context;
    transfer->easy = curl_easy_init();
    if (transfer->easy == NULL || !pin_address(transfer, address) || !set_route(transfer, plan) ||
        !set_trust(transfer) || !held_credentials_apply(plan->held, transfer->easy, plan->host) ||
        !set_request(transfer, plan) ||
        curl_multi_add_handle(multi->handle, transfer->easy) != CURLM_OK) {
        held_transfer_cancel(transfer);
        return NULL;
    }
    transfer->added_to = multi->handle;
    return transfer;
}

/* ---- The outcome ---- */

static struct held_transfer_result outcome(lis_probe_outcome kind, const char *detail)
{
    return (struct held_transfer_result){.outcome = kind, .detail = detail};
}

static struct held_transfer_result judge_failure(struct held_transfer *transfer, CURLcode code)
{
    if (transfer->was_withheld) {
        return (struct held_transfer_result){.was_withheld = true};
    }
    if (transfer->is_out_of_memory || code == CURLE_OUT_OF_MEMORY) {
        return outcome(LIS_PROBE_OVERLOADED, "out of memory");
    }
    if (is_too_large(transfer)) {
        snprintf(transfer->detail, sizeof transfer->detail, "the reply is longer than %u bytes",
                 transfer->held->config.max_reply_bytes);
        return outcome(LIS_PROBE_TOO_LARGE, transfer->detail);
    }
    if (transfer->refused.family != 0) {
        char address[LIS_ADDRESS_TEXT_SIZE];
        lis_address_format(&transfer->refused, address);
        snprintf(transfer->detail, sizeof transfer->detail,
                 "its host is at %s, which is neither public nor allowed", address);
        return outcome(LIS_PROBE_FORBIDDEN, transfer->detail);
    }
    if (code == CURLE_PEER_FAILED_VERIFICATION) {
        return outcome(LIS_PROBE_UNREACHABLE, "its certificate is not trusted for this host");
    }
    if (code == CURLE_UNSUPPORTED_PROTOCOL || code == CURLE_WEIRD_SERVER_REPLY) {
        return outcome(LIS_PROBE_BAD_REPLY, "the reply is not HTTP");
    }
    return outcome(transfer->received > 0 ? LIS_PROBE_BAD_REPLY : LIS_PROBE_UNREACHABLE,
                   curl_easy_strerror(code));
}

static struct held_transfer_result judge_other_status(struct held_transfer *transfer, long status)
{
    snprintf(transfer->detail, sizeof transfer->detail, "it answered with HTTP status %ld", status);
    struct held_transfer_result result = outcome(LIS_PROBE_BAD_REPLY, transfer->detail);
    char *redirect = NULL;
    curl_off_t delay = 0;
    curl_easy_getinfo(transfer->easy, CURLINFO_REDIRECT_URL, &redirect);
    curl_easy_getinfo(transfer->easy, CURLINFO_RETRY_AFTER, &delay);
    result.redirect = redirect;
    if (delay > 0) {
        result.redirect_delay_ms =
            1000 *
            (uint64_t)(delay < MAX_REDIRECT_DELAY_SECONDS ? delay : MAX_REDIRECT_DELAY_SECONDS);
    }
    return result;
}

static struct held_transfer_result judge_kind(enum held_reply_kind kind)
{
    switch (kind) {
    case HELD_REPLY_LOCATION:
        return outcome(LIS_PROBE_VERIFIED, "it answered with a locationResponse");
    case HELD_REPLY_OTHER_ERROR:
        return outcome(LIS_PROBE_VERIFIED, "it answered with a HELD error other than notLocatable");
    case HELD_REPLY_NOT_LOCATABLE:
        return outcome(LIS_PROBE_NOT_LOCATABLE, "it does not serve this device");
    default:
        return outcome(LIS_PROBE_BAD_REPLY, "the reply is not a HELD response");
    }
}

static struct held_transfer_result judge_reply(struct held_transfer *transfer)
{
    long status = 0;
    curl_easy_getinfo(transfer->easy, CURLINFO_RESPONSE_CODE, &status);
    if (status != HTTP_OK) {
        return judge_other_status(transfer, status);
    }
    char *type = NULL;
    curl_easy_getinfo(transfer->easy, CURLINFO_CONTENT_TYPE, &type);
    const lis_text body = {transfer->body != NULL ? transfer->body : "", transfer->body_length};
    transfer->reply = held_reply_read((struct held_message){body, text_of(type ? type : "")});
    struct held_transfer_result result = judge_kind(transfer->reply.kind);
    if (transfer->reply.kind != HELD_REPLY_NONE) {
        result.reply = (struct held_message){body, text_of(transfer->reply.content_type)};
    }
    return result;
}

void held_transfer_done(void *context, CURLcode code)
{
    struct held_transfer *transfer = context;
    detach(transfer);
    struct held_transfer_result result =
        code == CURLE_OK ? judge_reply(transfer) : judge_failure(transfer, code);
    transfer->on_result(transfer->context, &result);
    held_transfer_cancel(transfer);
}
