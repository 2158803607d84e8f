#include "held/network/credentials.h"

#include "base/error.h"
#include "base/text.h"
#include "held/held.h"
#include "naptr/policy.h"

#include <errno.h>
#include <openssl/err.h>
#include <openssl/pem.h>
#include <stdio.h>
#include <stdlib.h>

enum { MAX_PEM_BYTES = 1024 * 1024, MAX_HOST_BYTES = 256 };

struct lis_credentials {
    struct curl_blob certificate;
    struct curl_blob key;
    struct policy hosts;
};

static bool read_file(const char *path, struct curl_blob *blob, lis_error *error)
{
    FILE *file = fopen(path, "re");
    char *bytes = file != NULL ? malloc(MAX_PEM_BYTES) : NULL;
    const size_t length = bytes != NULL ? fread(bytes, 1, MAX_PEM_BYTES, file) : 0;
    const bool was_read = bytes != NULL && !ferror(file);
    *blob = (struct curl_blob){bytes, length, CURL_BLOB_COPY};
    if (!was_read) {
        error_set(error, "%s: %s", path, strerror(errno));
    } else if (length == MAX_PEM_BYTES) {
        error_set(error, "%s: too long for a PEM file", path);
    }
    if (file != NULL) {
        fclose(file);
    }
    return was_read && length < MAX_PEM_BYTES;
}

/* libcurl would find these faults only in the middle of a call. */
static bool check_pair(const lis_credentials *credentials, const char *cert_file,
                       const char *key_file, lis_error *error)
{
    char no_password[] = ""; /* or OpenSSL would ask for one at the terminal */
    BIO *cert_text =
        BIO_new_mem_buf(credentials->certificate.data, (int)credentials->certificate.len);
    BIO *key_text = BIO_new_mem_buf(credentials->key.data, (int)credentials->key.len);
    X509 *certificate = cert_text ? PEM_read_bio_X509(cert_text, NULL, NULL, no_password) : NULL;
    EVP_PKEY *key = key_text ? PEM_read_bio_PrivateKey(key_text, NULL, NULL, no_password) : NULL;
    bool sound = false;
    if (certificate == NULL) {
        error_set(error, "%s: the file holds no PEM certificate", cert_file);
    } else if (key == NULL) {
        error_set(error, "%s: the file holds no unencrypted PEM key", key_file);
    } else if (X509_check_private_key(certificate, key) != 1) {
        error_set(error, "%s: the key does not belong to the certificate %s", key_file, cert_file);
    } else {
        sound = true;
    }
    EVP_PKEY_free(key);
    X509_free(certificate);
    BIO_free(key_text);
    BIO_free(cert_text);
    ERR_clear_error();
    return sound;
}

lis_credentials *lis_credentials_load(const char *cert_file, const char *key_file,
                                      lis_strings hosts, lis_error *error)
{
    if (hosts.count == 0) {
        error_set(error, "a client certificate needs the hosts that it may be shown to");
        return NULL;
    }
    lis_credentials *credentials = calloc(1, sizeof *credentials);
    if (credentials == NULL) {
        error_set(error, "out of memory");
        return NULL;
    }
    key_file = key_file != NULL ? key_file : cert_file;
    if (policy_init(&credentials->hosts, &(lis_config){.allowed_hosts = hosts}, error) &&
        read_file(cert_file, &credentials->certificate, error) &&
        read_file(key_file, &credentials->key, error) &&
        check_pair(credentials, cert_file, key_file, error)) {
        return credentials;
    }
    lis_credentials_free(credentials);
    return NULL;
}

static void wipe_and_free(struct curl_blob *blob)
{
    if (blob->data != NULL) {
        explicit_bzero(blob->data, blob->len);
        free(blob->data);
    }
}

void lis_credentials_free(lis_credentials *credentials)
{
    if (credentials != NULL) {
        wipe_and_free(&credentials->certificate); /* the key may be in the same file */
        wipe_and_free(&credentials->key);
        policy_destroy(&credentials->hosts);
        free(credentials);
    }
}

void lis_held_set_credentials(lis_held *held, lis_credentials *credentials)
{
    pthread_mutex_lock(&held->credentials_lock);
    lis_credentials *previous = held->credentials;
    held->credentials = credentials;
    pthread_mutex_unlock(&held->credentials_lock);
    lis_credentials_free(previous);
}

static bool are_for(const lis_credentials *credentials, const char *host)
{
    char uri[sizeof "https:///" + MAX_HOST_BYTES];
    return credentials != NULL &&
           snprintf(uri, sizeof uri, "https://%s/", host) < (int)sizeof uri &&
           policy_refuses_uri(&credentials->hosts, text_of(uri)) == NULL;
}

bool held_credentials_apply(lis_held *held, CURL *easy, const char *host)
{
    pthread_mutex_lock(&held->credentials_lock);
    lis_credentials *credentials = held->credentials;
    /* A resumed TLS session would go on using the certificate from before a reload. */
    const bool done =
        !are_for(credentials, host) ||
        (curl_easy_setopt(easy, CURLOPT_SSLCERT_BLOB, &credentials->certificate) == CURLE_OK &&
         curl_easy_setopt(easy, CURLOPT_SSLKEY_BLOB, &credentials->key) == CURLE_OK &&
         curl_easy_setopt(easy, CURLOPT_SSL_SESSIONID_CACHE, 0L) == CURLE_OK);
    pthread_mutex_unlock(&held->credentials_lock);
    return done;
}
