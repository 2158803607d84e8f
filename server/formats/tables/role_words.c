#include "formats/tables/role_words.h"

#include "base/characters.h"

#include <string.h>

enum { MAX_HEADING_LETTERS = 40 };

#define BIT(role) (1U << (role))

/* Where a heading has words of several roles, the first here wins. */
static const struct {
    column_role role;
    const char *words;
} vocabulary[] = {
    {ROLE_SPARE_URI, "backup standby spare alternate alternative alt second secondary fallback "
                     "failover"},
    {ROLE_NAME, "name org organization organisation description descr"},
    {ROLE_AS, "as asn autonomous system origin"},
    {ROLE_WILDCARD, "wildcard inverse hostmask"},
    {ROLE_LENGTH, "mask maske masque length len bits slash"},
    {ROLE_SIZE, "size count hosts"},
    {ROLE_LAST, "end ending ende last to stop high max broadcast bcast bis"},
    {ROLE_FIRST, "start starting first from begin low min von"},
    {ROLE_PREFIX, "prefix prefixes subnet subnetz cidr"},
    {ROLE_NETWORK, "network net netz range block"},
    {ROLE_UNKNOWN, "ip v address adresse addr of in num number host usable notation custom uri url "
                   "lis"},
};

/* These count anywhere in a heading. */
static const char note_words[] =
    "vlan vrf floor room port site building office prio weight ext ttl "
    "gateway router dns dhcp nat comment note";

static lis_text text_of_string(const char *string)
{
    return (lis_text){string, strlen(string)};
}

/* For each place in the letters: whether known words lead up to it, and their roles. Going by
 * letters alone reads "start_ip", "StartIP" and "startip" alike. */
static bool roles_of_words(const char *letters, unsigned *roles)
{
    const unsigned reached = 1U << 31;
    unsigned up_to[MAX_HEADING_LETTERS + 1] = {reached};
    const size_t length = strlen(letters);
    for (size_t at = 0; at < length; at++) {
        for (size_t i = 0; up_to[at] != 0 && i < sizeof vocabulary / sizeof vocabulary[0]; i++) {
            for (lis_text rest = text_of_string(vocabulary[i].words); rest.length > 0;) {
                const lis_text word = take_until(&rest, ' ');
                if (letters[at] == word.data[0] &&
                    strncmp(letters + at, word.data, word.length) == 0 &&
                    up_to[at + word.length] == 0) {
                    up_to[at + word.length] = up_to[at] | BIT(vocabulary[i].role);
                }
            }
        }
    }
    *roles = up_to[length];
    return *roles != 0;
}

static bool has_one_of(const char *letters, const char *words)
{
    for (lis_text rest = text_of_string(words); rest.length > 0;) {
        const lis_text word = take_until(&rest, ' ');
        if (memmem(letters, strlen(letters), word.data, word.length) != NULL) {
            return true;
        }
    }
    return false;
}

static column_role strongest(unsigned roles)
{
    if ((roles & BIT(ROLE_NAME)) != 0 && (roles & BIT(ROLE_AS)) != 0) {
        return ROLE_AS_NAME;
    }
    /* "Max length" is a bound on more specific routes. */
    if ((roles & BIT(ROLE_LENGTH)) != 0 && (roles & (BIT(ROLE_FIRST) | BIT(ROLE_LAST))) != 0) {
        return ROLE_NOTE;
    }
    size_t i = 0;
    while (vocabulary[i].role != ROLE_UNKNOWN && (roles & BIT(vocabulary[i].role)) == 0) {
        i++;
    }
    return vocabulary[i].role;
}

column_role role_of_heading(lis_text heading)
{
    char letters[MAX_HEADING_LETTERS + 1] = "";
    size_t length = 0;
    for (size_t i = 0; i < heading.length && length < MAX_HEADING_LETTERS; i++) {
        const char lower = (char)(heading.data[i] | ('a' - 'A'));
        if (lower >= 'a' && lower <= 'z') {
            letters[length++] = lower;
        }
    }
    unsigned roles = 0;
    if (roles_of_words(letters, &roles)) {
        return strongest(roles);
    }
    const bool is_id = length >= 2 && strcmp(letters + length - 2, "id") == 0;
    return is_id || has_one_of(letters, note_words) ? ROLE_NOTE : ROLE_UNKNOWN;
}
