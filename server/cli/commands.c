#include "cli/commands.h"

#include <stdint.h>
#include <string.h>

const command commands[] = {
    {"serve", "", 0, 0, FOR_SERVE, "Answer look-ups over HTTP",
     "Serves GET /v1/lis/ADDRESS, POST /v1/lis and the other routes until SIGTERM or SIGINT. "
     "SIGHUP reloads the settings file, tables, tokens, certificates and resolvers.",
     run_serve},
    {"lookup", "[ADDRESS...]", 0, SIZE_MAX, FOR_LOOKUP, "Find the LIS of addresses, with no server",
     "Prints one result for each address, in order. With no address it reads --input or standard "
     "input: one address a line, JSON, or a table saved from a spreadsheet. It exits with 0 when "
     "all were found, 1 when some were not found, 2 on bad usage or invalid input, and 3 when some "
     "failed; the highest applies.",
     run_lookup},
    {"zone", "TABLE", 1, 1, FOR_ZONE, "Print the NAPTR records that publish a prefix table",
     "Turns a table of prefix,uri lines into the fewest records at the RFC 7216 names that give "
     "the same answers. With --check it compares the table with live DNS instead.",
     run_zone},
    {"self", "", 0, 0, FOR_SELF, "Find the LIS of this machine",
     "Tries static settings, DHCP, and reverse DNS on this machine's local and public addresses, "
     "and stops at the first LIS that verifies. It exits as lookup does.",
     run_self},
    {"check", "", 0, 0, FOR_SERVE, "Check the settings of serve and the files they name",
     "Reads the settings as serve would, loads the files that they name, and prints each setting "
     "given with its source. It binds no port and asks no resolver for a record. It exits with 0 "
     "when all is well and 2 otherwise.",
     run_check},
    {"generate", "man|bash-completion|config|markdown", 1, 1, 0,
     "Print the man page, bash completion or a settings file",
     "Prints the man page, the bash completion script, a settings file with every line commented "
     "out, or the settings' reference in Markdown.",
     run_generate},
    {0},
};

const command *command_find(const char *name)
{
    for (const command *each = commands; each->name != NULL; each++) {
        if (strcmp(each->name, name) == 0) {
            return each;
        }
    }
    return NULL;
}
