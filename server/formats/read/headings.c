#include "formats/read/headings.h"

#include "base/characters.h"

#include <string.h>

enum { LONGEST_HEADING = 64 };

/* Each list has a space around every word. */
static const struct {
    const char *specific;
    const char *general;
} names[] = {
    [COLUMN_OF_ADDRESSES] =
        {" ip ips ipv ipaddr ipaddress ipaddresses ipadresse ipadres srcip dstip"
         " sourceip clientip remoteip ",
         " address addresses addr adresse adressen adres "},
    [COLUMN_OF_DOMAINS] = {" domain domains fqdn ", " name host hostname address "},
    [COLUMN_OF_PREFIXES] = {" prefix prefixes cidr subnet ",
                            " network net netblock range block ip address "},
    [COLUMN_OF_URIS] = {" uri uris url urls ", " lis held server "},
};

static const char qualifiers[] =
    " v source src destination dest dst client caller remote local public private external"
    " internal wan lan host device phone user subscriber customer peer sip contact received"
    " access network name ";

/* A cell with one of these words, such as "not-an-ip", is a bad value and not a heading. */
static const char denials[] = " no not non none bad bogus invalid missing unknown wrong without ";

static const char caller_words[] =
    " source src srcip sourceip srcaddr saddr remote remoteip remoteaddr caller callerip calling"
    " client clientip from orig origin originator originating peer subscriber customer device"
    " phone handset user ua quelle quell anrufer ";
static const char receiver_words[] =
    " destination dest dst dstip destip dstaddr daddr local localip localaddr callee called to resp"
    " responder terminating target server gateway gw sbc proxy pbx psap ziel ";
static const char host_words[] =
    " source src destination dest dst remote local peer server gateway gw sbc proxy"
    " pbx router dns nat via relay host media rtp mask netmask ";

static bool is_lower(char byte)
{
    return byte >= 'a' && byte <= 'z';
}

static bool is_upper(char byte)
{
    return byte >= 'A' && byte <= 'Z';
}

static bool is_letter(char byte)
{
    return is_lower(byte) || is_upper(byte);
}

/* Takes the next run of letters, in lower case and between spaces. "clientIP" is two words. */
static bool take_word(lis_text *text, char word[LONGEST_HEADING + 3])
{
    const char *at = text->data;
    while (at < end_of(*text) && !is_letter(*at)) {
        at++;
    }
    size_t length = 0;
    word[length++] = ' ';
    while (at < end_of(*text) && is_letter(*at) &&
           !(length > 1 && is_lower(at[-1]) && is_upper(*at))) {
        word[length++] = (char)(*at++ | ('a' - 'A'));
    }
    memcpy(word + length, " ", sizeof " ");
    *text = text_between(at, end_of(*text));
    return length > 1;
}

static bool has_byte(lis_text text, char byte)
{
    return memchr(text.data, byte, text.length) != NULL;
}

/* Digits belong in a heading only as in "IPv4" or "ip2", so "ip 192.0.2.1" is none. */
static size_t count_digits(lis_text text)
{
    size_t count = 0;
    for (size_t i = 0; i < text.length; i++) {
        count += text.data[i] >= '0' && text.data[i] <= '9';
    }
    return count;
}

heading heading_judge(lis_text text, column_kind kind)
{
    if (text.length > LONGEST_HEADING || count_digits(text) > 2 || has_byte(text, '@') ||
        has_byte(text, '=')) {
        return (heading){0};
    }
    /* A host name, such as ip.example.net, is a value. */
    const bool has_dot = has_byte(text, '.');
    heading verdict = {.is_familiar = true};
    char word[LONGEST_HEADING + 3];
    while (take_word(&text, word)) {
        const bool is_specific = strstr(names[kind].specific, word) != NULL;
        const bool fits = is_specific || strstr(names[kind].general, word) != NULL;
        if (!fits && strstr(qualifiers, word) == NULL) {
            if (has_dot || strstr(denials, word) != NULL) {
                return (heading){0};
            }
            verdict.is_familiar = false;
        }
        verdict.fits = verdict.fits || fits;
        verdict.is_specific = verdict.is_specific || is_specific;
    }
    return verdict.fits ? verdict : (heading){0};
}

static bool has_word_of(lis_text text, const char *list)
{
    char word[LONGEST_HEADING + 3];
    text = text_up_to(text, LONGEST_HEADING);
    while (take_word(&text, word)) {
        if (strstr(list, word) != NULL) {
            return true;
        }
    }
    return false;
}

call_side heading_side(lis_text text)
{
    const bool of_caller = has_word_of(text, caller_words);
    return of_caller == has_word_of(text, receiver_words) ? SIDE_UNKNOWN
           : of_caller                                    ? SIDE_OF_CALLER
                                                          : SIDE_OF_RECEIVER;
}

bool heading_names_host(lis_text text)
{
    return has_word_of(text, host_words);
}

static bool looks_like_address(lis_text text)
{
    lis_address address;
    return (has_byte(text, '.') || has_byte(text, ':')) &&
           lis_address_parse(text.data, text.length, &address) != LIS_REASON_NOT_AN_ADDRESS;
}

static bool looks_like_domain(lis_text text)
{
    bool has_letter = false;
    for (size_t i = 0; i < text.length; i++) {
        const char byte = text.data[i];
        has_letter = has_letter || is_letter(byte);
        if (!is_letter(byte) && (byte == '\0' || strchr("0123456789.-_", byte) == NULL)) {
            return false;
        }
    }
    return has_letter && has_byte(text, '.');
}

bool looks_like(lis_text text, column_kind kind)
{
    const char *slash = NULL;
    switch (kind) {
    case COLUMN_OF_ADDRESSES:
        return looks_like_address(text);
    case COLUMN_OF_DOMAINS:
        return looks_like_domain(text);
    case COLUMN_OF_PREFIXES:
        slash = memchr(text.data, '/', text.length);
        return looks_like_address(slash == NULL ? text : text_between(text.data, slash));
    case COLUMN_OF_URIS:
        return starts_with(text, "http://") || starts_with(text, "https://");
    }
    return false;
}
