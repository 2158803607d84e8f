/* Prints the LIS of each address as its answer comes in.
 *
 *     cc find_lis.c -o find_lis $(pkg-config --cflags --libs lisfind)
 *     ./find_lis system 192.0.2.75 2001:db8::1
 */
#include <lisfind.h>
#include <stdio.h>
#include <string.h>
#include <uv.h>

static void print_result(void *context, const lis_result *result)
{
    int *exit_code = context;
    printf("%.*s ", (int)result->text.length, result->text.data);
    if (result->status == LIS_FOUND) {
        puts(result->uris->uris[0].data);
    } else {
        printf("%s (%s)\n", lis_status_name(result->status), lis_reason_name(result->reason));
        *exit_code = 1;
    }
}

int main(int argc, char **argv)
{
    if (argc < 3) {
        fputs("usage: find_lis RESOLVER ADDRESS...\n", stderr);
        return 2;
    }
    const char *resolver = argv[1];
    lis_config config;
    lis_config_init(&config);
    config.resolvers = (lis_strings){&resolver, 1};

    lis_error error;
    lis_core *core = lis_core_new(&config, &error);
    if (!core) {
        fprintf(stderr, "%s\n", error.message);
        return 2;
    }
    uv_loop_t *loop = uv_default_loop();
    lis_client *client = loop ? lis_client_new(core, loop) : NULL;
    if (!client) {
        fputs("out of memory\n", stderr);
        lis_core_free(core);
        return 2;
    }

    int exit_code = 0;
    for (int i = 2; i < argc; i++) {
        lis_lookup_start(client, argv[i], strlen(argv[i]), NULL, print_result, &exit_code);
    }
    uv_run(loop, UV_RUN_DEFAULT); /* until every look-up has its result */

    lis_client_close(client, NULL, NULL);
    uv_run(loop, UV_RUN_DEFAULT); /* until the client is closed */
    uv_loop_close(loop);
    lis_core_free(core);
    return exit_code;
}
