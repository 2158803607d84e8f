#include "http/access/tls.h"

#include "http/text.h"

#include <openssl/err.h>

static bool refuse_file(lis_error *error, const char *setting, const char *path)
{
    unsigned long code = ERR_peek_error();
    const char *cause =
        ERR_SYSTEM_ERROR(code) ? strerror(ERR_GET_REASON(code)) : ERR_reason_error_string(code);
    return fault(error, "cannot use --%s %s: %s", setting, path,
                 cause != NULL ? cause : "it holds no PEM certificate");
}

/* An authority need not have a revocation list, and one that is out of date still revokes what it
 * names. Refusing every client for that would cost calls. */
static int excuse_revocation_list(int verified, X509_STORE_CTX *check)
{
    int cause = X509_STORE_CTX_get_error(check);
    if (cause != X509_V_ERR_UNABLE_TO_GET_CRL && cause != X509_V_ERR_CRL_HAS_EXPIRED &&
        cause != X509_V_ERR_CRL_NOT_YET_VALID) {
        return verified;
    }
    X509_STORE_CTX_set_error(check, X509_V_OK);
    return 1;
}

static bool require_clients_of(SSL_CTX *tls, const char *path)
{
    STACK_OF(X509_NAME) *names = SSL_load_client_CA_file(path);
    if (names == NULL) {
        return false;
    }
    SSL_CTX_set_client_CA_list(tls, names);
    SSL_CTX_set_verify(tls, SSL_VERIFY_PEER, excuse_revocation_list);
    X509_STORE_set_flags(SSL_CTX_get_cert_store(tls),
                         X509_V_FLAG_CRL_CHECK | X509_V_FLAG_CRL_CHECK_ALL);
    return SSL_CTX_load_verify_file(tls, path) == 1;
}

static bool load_files(SSL_CTX *tls, const http_access_options *options, lis_error *error)
{
    if (SSL_CTX_use_certificate_chain_file(tls, options->tls_cert) != 1) {
        return refuse_file(error, "tls-cert", options->tls_cert);
    }
    if (SSL_CTX_use_PrivateKey_file(tls, options->tls_key, SSL_FILETYPE_PEM) != 1 ||
        SSL_CTX_check_private_key(tls) != 1) {
        return refuse_file(error, "tls-key", options->tls_key);
    }
    return options->tls_client_ca == NULL || require_clients_of(tls, options->tls_client_ca) ||
           refuse_file(error, "tls-client-ca", options->tls_client_ca);
}

static bool set_policy(SSL_CTX *tls)
{
    static const unsigned char session_context[] = "lisfind";
    /* An encrypted key then fails to load, where OpenSSL would wait at a terminal. */
    static char no_passphrase[] = "";
    SSL_CTX_set_default_passwd_cb_userdata(tls, no_passphrase);
    SSL_CTX_set_options(tls, SSL_OP_NO_RENEGOTIATION | SSL_OP_CIPHER_SERVER_PREFERENCE);
    SSL_CTX_set_mode(tls, SSL_MODE_RELEASE_BUFFERS);
    /* Tickets resume sessions with no memory or lock of ours. */
    SSL_CTX_set_session_cache_mode(tls, SSL_SESS_CACHE_OFF);
    return SSL_CTX_set_min_proto_version(tls, TLS1_2_VERSION) == 1 &&
           SSL_CTX_set_cipher_list(tls, "ECDHE+AESGCM:ECDHE+CHACHA20") == 1 &&
           SSL_CTX_set_num_tickets(tls, 1) == 1 &&
           SSL_CTX_set_session_id_context(tls, session_context, sizeof session_context) == 1;
}

SSL_CTX *http_tls_load(const http_access_options *options, lis_error *error)
{
    if (options->tls_cert == NULL || options->tls_key == NULL) {
        fault(error, "TLS needs both --tls-cert and --tls-key");
        return NULL;
    }
    ERR_clear_error();
    SSL_CTX *tls = SSL_CTX_new(TLS_server_method());
    bool loaded = tls != NULL && set_policy(tls) ? load_files(tls, options, error)
                                                 : fault(error, "cannot set up OpenSSL");
    ERR_clear_error();
    if (!loaded) {
        SSL_CTX_free(tls);
        return NULL;
    }
    return tls;
}
