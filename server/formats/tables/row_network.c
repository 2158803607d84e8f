#include "formats/tables/row_network.h"

#include "base/characters.h"
#include "base/fault.h"

#include <ctype.h>

typedef struct reading {
    lis_text own; /* the network's cell */
    network found;
    bool began_bare;
    lis_error *error;
} reading;

static bool refuse(const reading *self, lis_text other, const char *cause)
{
    return fault(self->error, "\"%s\" with \"%s\": %s", excerpt_of(self->own).text,
                 excerpt_of(other).text, cause);
}

static bool disagree(const reading *self, lis_text other)
{
    return refuse(self, other, "the columns disagree about the network");
}

/* Takes what a cell says of a bare address, or holds it against what is known already. */
static bool agree(reading *self, const network *said, lis_text other)
{
    if (self->found.is_bare) {
        self->found = *said;
    }
    return (address_compare(&self->found.first, &said->first) == 0 &&
            address_compare(&self->found.last, &said->last) == 0) ||
           disagree(self, other);
}

static bool use_length(reading *self, unsigned length, lis_text text)
{
    network said;
    lis_error cause;
    if (network_of_length(&self->found.first, length, &said, &cause)) {
        return agree(self, &said, text);
    }
    return self->found.is_bare ? refuse(self, text, cause.message) : disagree(self, text);
}

static bool use_length_column(reading *self, lis_text text, column_role role)
{
    unsigned length = 0;
    const length_form form = length_parse(text, &length);
    if (form == LENGTH_NONE) {
        /* A placeholder such as "n/a" cannot change a network that is already whole. */
        const bool is_meant = isdigit((unsigned char)text.data[0]) || text.data[0] == '/';
        return (!self->began_bare && !is_meant) || refuse(self, text, "not a length or a netmask");
    }
    /* All zeros and all ones are a netmask as well as a wildcard. */
    const bool is_inverted = role == ROLE_WILDCARD && form == LENGTH_MARKED && length % 32 == 0 &&
                             find_byte(text, '.') != NULL;
    return use_length(self, is_inverted ? 32 - length : length, text);
}

/* Under any heading, a netmask that fits a bare address, or a network that starts there, is its. */
static bool use_by_content(reading *self, lis_text text)
{
    unsigned length = 0;
    network said;
    if (is_plain_mask(text)) {
        length_parse(text, &length);
        return !network_of_length(&self->found.first, length, &said, NULL) ||
               agree(self, &said, text);
    }
    return !network_parse(text, &said, NULL) || said.is_bare ||
           address_compare(&said.first, &self->found.first) != 0 || agree(self, &said, text);
}

static bool use_extent(reading *self, lis_text text, column_role role)
{
    if (role == ROLE_LENGTH || role == ROLE_WILDCARD) {
        return use_length_column(self, text, role);
    }
    unsigned length = 0;
    const bool may_be_length = role == ROLE_PREFIX || (role == ROLE_NETWORK && self->began_bare);
    if (may_be_length && (is_plain_mask(text) || length_parse(text, &length) == LENGTH_NUMBER)) {
        return use_length_column(self, text, role);
    }
    return !self->began_bare || role == ROLE_LAST || role == ROLE_FIRST ||
           use_by_content(self, text);
}

/* An IPAM gives the first and last hosts, which leave out the address at each end. */
static bool is_at_end(const lis_address *address, const lis_address *end)
{
    lis_address neighbour = *end;
    neighbour.bytes[end->family == LIS_IPV4 ? 3 : 15] ^= 1;
    return address_compare(address, end) == 0 || address_compare(address, &neighbour) == 0;
}

static bool use_last(reading *self, lis_text text, column_role role)
{
    if (role != ROLE_LAST) {
        return true;
    }
    if (self->found.is_bare) {
        lis_error cause;
        return network_between(self->own, text, &self->found, &cause) ||
               refuse(self, text, cause.message);
    }
    lis_address last;
    return !bare_address_parse(text, &last) || is_at_end(&last, &self->found.last) ||
           disagree(self, text);
}

static bool check_the_rest(reading *self, lis_text text, column_role role)
{
    if (self->found.is_bare) {
        const bool is_many =
            role == ROLE_SIZE && isdigit((unsigned char)text.data[0]) && !is_word(text, "1");
        return (role != ROLE_DOUBTFUL && !is_many) ||
               refuse(self, text,
                      "is that how far the network reaches? If so, give it as a column headed "
                      "\"length\" or \"last\"; if not, write the address with /32 or /128");
    }
    lis_address first;
    return role != ROLE_FIRST || !bare_address_parse(text, &first) ||
           is_at_end(&first, &self->found.first) || disagree(self, text);
}

bool row_network(const row_cells *cells, size_t own, const uint8_t *roles, network *found,
                 lis_error *error)
{
    reading self = {.own = text_at(cells, own), .error = error};
    lis_error cause;
    if (!network_parse(self.own, &self.found, &cause)) {
        return fault(error, "\"%s\": %s", excerpt_of(self.own).text, cause.message);
    }
    self.began_bare = self.found.is_bare;
    /* Lengths come first, so that a last address beside one is only checked against it. */
    static bool (*const passes[])(reading *, lis_text, column_role) = {use_extent, use_last,
                                                                       check_the_rest};
    for (size_t pass = 0; pass < sizeof passes / sizeof passes[0]; pass++) {
        for (size_t column = 1; column <= cells->count; column++) {
            const lis_text text = text_at(cells, column);
            if (column != own && text.length > 0 && !passes[pass](&self, text, roles[column])) {
                return false;
            }
        }
    }
    *found = self.found;
    return true;
}
