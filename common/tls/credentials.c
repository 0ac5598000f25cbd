// SPDX-License-Identifier: GPL-3.0-or-later

#include <errno.h>
#include <fcntl.h>
#include <gnutls/abstract.h>
#include <gnutls/crypto.h>
#include <gnutls/x509.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/base/file.h"
#include "common/glue/module.h"
#include "common/tls/credentials.h"

#define FILE_SIZE_MAX 65536
#define CHAIN_MAX     16
#define SERIAL_SIZE   16
#define SHA256_SIZE   32

#define REMARK(remark, ...) snprintf((remark)->text, sizeof((remark)->text), __VA_ARGS__)

static void wipe(gnutls_datum_t *secret)
{
	if (secret->data != NULL) {
		gnutls_memset(secret->data, 0, secret->size);
		gnutls_free(secret->data);
	}
	*secret = (gnutls_datum_t){ 0 };
}

hn_credentials_t *hn_credentials_hold(hn_credentials_t *credentials)
{
	credentials->users++;
	return credentials;
}

void hn_credentials_release(hn_credentials_t *credentials)
{
	if (credentials == NULL || --credentials->users > 0) {
		return;
	}

	if (credentials->certificate != NULL) {
		gnutls_certificate_free_credentials(credentials->certificate);
	}
	if (credentials->priority != NULL) {
		gnutls_priority_deinit(credentials->priority);
	}
	wipe(&credentials->ticket_key);
	free(credentials);
}

/*! \brief Like the other steps that take no remark, returns an error of GnuTLS. */
int hn_certificate_pin(const gnutls_datum_t *certificate, hn_pin_t pin)
{
	gnutls_pubkey_t key = NULL;
	gnutls_datum_t info = { 0 }, text = { 0 };
	uint8_t hash[SHA256_SIZE];
	int ret;
	if ((ret = gnutls_pubkey_init(&key)) >= 0 &&
	    (ret = gnutls_pubkey_import_x509_raw(key, certificate, GNUTLS_X509_FMT_DER, 0)) >= 0 &&
	    (ret = gnutls_pubkey_export2(key, GNUTLS_X509_FMT_DER, &info)) >= 0 &&
	    (ret = gnutls_hash_fast(GNUTLS_DIG_SHA256, info.data, info.size, hash)) >= 0 &&
	    (ret = gnutls_base64_encode2(&(gnutls_datum_t){ hash, sizeof(hash) }, &text)) >= 0) {
		snprintf(pin, sizeof(hn_pin_t), "%.*s", (int)text.size, text.data);
	}
	gnutls_free(text.data);
	gnutls_free(info.data);
	gnutls_pubkey_deinit(key);

	return ret;
}

static int compute_pin(hn_credentials_t *credentials)
{
	gnutls_datum_t leaf;
	int ret = gnutls_certificate_get_crt_raw(credentials->certificate, 0, 0, &leaf);
	return (ret < 0) ? ret : hn_certificate_pin(&leaf, credentials->pin);
}

/*! \brief GnuTLS's own reader of lists leaks memory at a damaged certificate. */
static int read_chain(gnutls_datum_t text, gnutls_x509_crt_t chain[CHAIN_MAX], int *count)
{
	static const char mark[] = "-----BEGIN CERTIFICATE";

	if (text.size == 0) {
		return GNUTLS_E_NO_CERTIFICATE_FOUND;
	}

	uint8_t *end = text.data + text.size;
	for (uint8_t *at = text.data; (at = memmem(at, end - at, mark, strlen(mark))) != NULL;
	     at++) {
		int ret = (*count < CHAIN_MAX) ? gnutls_x509_crt_init(&chain[*count])
		                               : GNUTLS_E_CONSTRAINT_ERROR;
		if (ret < 0 || (ret = gnutls_x509_crt_import(chain[(*count)++],
		                                             &(gnutls_datum_t){ at, end - at },
		                                             GNUTLS_X509_FMT_PEM)) < 0) {
			return ret;
		}
	}
	return (*count > 0) ? GNUTLS_E_SUCCESS : GNUTLS_E_NO_CERTIFICATE_FOUND;
}

static int set_pair(gnutls_certificate_credentials_t certificate, const gnutls_datum_t *cert_text,
                    const gnutls_datum_t *key_text)
{
	gnutls_x509_crt_t chain[CHAIN_MAX];
	gnutls_x509_privkey_t key = NULL;
	int ret, count = 0;
	if ((ret = read_chain(*cert_text, chain, &count)) >= 0 &&
	    (ret = gnutls_x509_privkey_init(&key)) >= 0 &&
	    (ret = gnutls_x509_privkey_import2(key, key_text, GNUTLS_X509_FMT_PEM, NULL, 0)) >= 0) {
		ret = gnutls_certificate_set_x509_key(certificate, chain, count, key);
	}
	gnutls_x509_privkey_deinit(key);
	while (count > 0) {
		gnutls_x509_crt_deinit(chain[--count]);
	}
	return ret;
}

static int import(hn_credentials_t **out, const gnutls_datum_t *cert, const gnutls_datum_t *key)
{
	hn_credentials_t *made = calloc(1, sizeof(*made));
	if (made == NULL) {
		return GNUTLS_E_MEMORY_ERROR;
	}
	made->users = 1;

	int ret;
	if ((ret = gnutls_certificate_allocate_credentials(&made->certificate)) < 0 ||
	    (ret = set_pair(made->certificate, cert, key)) < 0 ||
	    (ret = gnutls_priority_init(&made->priority, HN_TLS_PRIORITY, NULL)) < 0 ||
	    (ret = gnutls_session_ticket_key_generate(&made->ticket_key)) < 0 ||
	    (ret = compute_pin(made)) < 0) {
		hn_credentials_release(made);
		return ret;
	}
	*out = made;
	return GNUTLS_E_SUCCESS;
}

hn_credentials_t *hn_credentials_trust(const char *path)
{
	struct stat file;
	bool readable = path == NULL || (stat(path, &file) == 0 && S_ISREG(file.st_mode));
	hn_credentials_t *made = readable ? calloc(1, sizeof(*made)) : NULL;
	if (made == NULL) {
		return NULL;
	}
	made->users = 1;

	if (gnutls_certificate_allocate_credentials(&made->certificate) < 0 ||
	    gnutls_priority_init(&made->priority, HN_TLS_PRIORITY, NULL) < 0 ||
	    ((path != NULL) ? gnutls_certificate_set_x509_trust_file(made->certificate, path,
	                                                             GNUTLS_X509_FMT_PEM)
	                    : gnutls_certificate_set_x509_system_trust(made->certificate)) <= 0) {
		hn_credentials_release(made);
		return NULL;
	}
	return made;
}

/*! \brief Returns 0 or an errno. A pipe or a device must not hold up the thread. */
static int read_file(int folder, const char *path, gnutls_datum_t *content)
{
	int fd = openat(folder, path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
	if (fd < 0) {
		return errno;
	}

	content->data = gnutls_malloc(FILE_SIZE_MAX + 1);
	ssize_t size = (content->data != NULL) ? read(fd, content->data, FILE_SIZE_MAX + 1) : -1;
	int error = (size < 0) ? errno : (size > FILE_SIZE_MAX) ? EFBIG : 0;
	content->size = MAX(size, 0);
	close(fd);

	return error;
}

hn_credentials_t *hn_credentials_read(const char *cert_path, const char *key_path,
                                      hn_remark_t *remark)
{
	hn_credentials_t *credentials = NULL;
	gnutls_datum_t cert = { 0 }, key = { 0 };
	int ret;
	if ((ret = read_file(AT_FDCWD, cert_path, &cert)) != 0) {
		REMARK(remark, "failed to read tls-cert '%s' (%s)", cert_path, knot_strerror(-ret));
	} else if ((ret = read_file(AT_FDCWD, key_path, &key)) != 0) {
		REMARK(remark, "failed to read tls-key '%s' (%s)", key_path, knot_strerror(-ret));
	} else if ((ret = import(&credentials, &cert, &key)) < 0) {
		REMARK(remark, "failed to use tls-cert '%s' with tls-key '%s' (%s)", cert_path,
		       key_path, gnutls_strerror(ret));
	}
	wipe(&cert);
	wipe(&key);

	return credentials;
}

/*! \brief All routers have one subject, so a client that trusts several needs these (RFC
 * 5280 4.2.1). */
static int set_key_ids(gnutls_x509_crt_t cert)
{
	uint8_t id[SHA256_SIZE];
	size_t size = sizeof(id);
	int ret;
	if ((ret = gnutls_x509_crt_get_key_id(cert, GNUTLS_KEYID_USE_SHA256, id, &size)) < 0 ||
	    (ret = gnutls_x509_crt_set_subject_key_id(cert, id, size)) < 0) {
		return ret;
	}
	return gnutls_x509_crt_set_authority_key_id(cert, id, size);
}

/*! \brief It is valid from 1970 and never ends (RFC 5280 4.1.2.5), as the clock may be wrong. */
static int certify(gnutls_x509_crt_t cert, gnutls_x509_privkey_t key, const char *host)
{
	uint8_t serial[SERIAL_SIZE];
	int ret = gnutls_rnd(GNUTLS_RND_NONCE, serial, sizeof(serial));
	serial[0] = 1; // Positive, with no leading zero.

	if (ret < 0 || (ret = gnutls_x509_crt_set_version(cert, 3)) < 0 ||
	    (ret = gnutls_x509_crt_set_serial(cert, serial, sizeof(serial))) < 0 ||
	    (ret = gnutls_x509_crt_set_activation_time(cert, 0)) < 0 ||
	    (ret = gnutls_x509_crt_set_expiration_time(cert, (time_t)-1)) < 0 ||
	    (ret = gnutls_x509_crt_set_dn(cert, "CN=knot-homenet", NULL)) < 0 ||
	    (ret = gnutls_x509_crt_set_subject_alt_name(cert, GNUTLS_SAN_DNSNAME, host,
	                                                strlen(host), GNUTLS_FSAN_SET)) < 0 ||
	    (ret = gnutls_x509_crt_set_key_purpose_oid(cert, GNUTLS_KP_TLS_WWW_SERVER, 0)) < 0 ||
	    // A router shows it to another's discovery relay.
	    (ret = gnutls_x509_crt_set_key_purpose_oid(cert, GNUTLS_KP_TLS_WWW_CLIENT, 0)) < 0 ||
	    (ret = gnutls_x509_crt_set_key(cert, key)) < 0 || (ret = set_key_ids(cert)) < 0) {
		return ret;
	}
	return gnutls_x509_crt_sign2(cert, cert, key, GNUTLS_DIG_SHA256, 0);
}

static int make_pair(const char *host, gnutls_datum_t *cert_text, gnutls_datum_t *key_text)
{
	gnutls_x509_privkey_t key = NULL;
	gnutls_x509_crt_t cert = NULL;
	unsigned curve = GNUTLS_CURVE_TO_BITS(GNUTLS_ECC_CURVE_SECP256R1);
	int ret;
	if ((ret = gnutls_x509_privkey_init(&key)) >= 0 &&
	    (ret = gnutls_x509_privkey_generate(key, GNUTLS_PK_ECDSA, curve, 0)) >= 0 &&
	    (ret = gnutls_x509_crt_init(&cert)) >= 0 && (ret = certify(cert, key, host)) >= 0 &&
	    (ret = gnutls_x509_crt_export2(cert, GNUTLS_X509_FMT_PEM, cert_text)) >= 0) {
		ret = gnutls_x509_privkey_export2(key, GNUTLS_X509_FMT_PEM, key_text);
	}
	gnutls_x509_crt_deinit(cert);
	gnutls_x509_privkey_deinit(key);

	return ret;
}

/*! \brief Returns 0 or an errno. With one file, a crash cannot part the key from its certificate.
 */
static int store_pair(int folder, const gnutls_datum_t *cert, const gnutls_datum_t *key)
{
	char *text = NULL;
	int size =
		asprintf(&text, "%.*s%.*s", (int)key->size, key->data, (int)cert->size, cert->data);
	if (size < 0) {
		return ENOMEM;
	}
	int ret = hn_file_replace(folder, HN_SELF_MADE_FILE, S_IRUSR | S_IWUSR, text, size);
	gnutls_memset(text, 0, size);
	free(text);

	return -ret;
}

/*! \brief \a folder may be an error: with a full or read-only disk, TLS still has to work. */
static hn_credentials_t *make_own(int folder, const char *storage, const char *host,
                                  hn_remark_t *remark)
{
	hn_credentials_t *credentials = NULL;
	gnutls_datum_t cert = { 0 }, key = { 0 };
	int ret;
	if ((ret = make_pair(host, &cert, &key)) < 0 ||
	    (ret = import(&credentials, &cert, &key)) < 0) {
		REMARK(remark, "failed to make a certificate (%s)", gnutls_strerror(ret));
	} else if ((ret = (folder >= 0) ? store_pair(folder, &cert, &key) : -folder) != 0) {
		REMARK(remark,
		       "failed to write file '%s/" HN_SELF_MADE_FILE
		       "' (%s), the pin will not last",
		       storage, knot_strerror(-ret));
	}
	wipe(&cert);
	wipe(&key);

	return credentials;
}

static hn_credentials_t *read_or_make(const char *storage, const char *host, hn_remark_t *remark)
{
	hn_credentials_t *credentials = NULL;
	gnutls_datum_t pair = { 0 };
	int folder = hn_folder_open(storage);
	int error = (folder >= 0)            ? read_file(folder, HN_SELF_MADE_FILE, &pair)
	            : hn_is_shortage(folder) ? -folder
	                                     : ENOENT;
	int ret = (error == 0) ? import(&credentials, &pair, &pair) : GNUTLS_E_SUCCESS;
	wipe(&pair);

	if (ret == GNUTLS_E_MEMORY_ERROR) {
		error = ENOMEM;
	} else if (ret < 0 || error == EFBIG) {
		REMARK(remark,
		       "file '%s/" HN_SELF_MADE_FILE "' is damaged and replaced, with a new pin",
		       storage);
		error = ENOENT;
	}

	// A key that merely cannot be read now may be pinned somewhere, so it stays.
	if (error == ENOENT) {
		credentials = make_own(folder, storage, host, remark);
	} else if (error != 0) {
		REMARK(remark, "failed to read file '%s/" HN_SELF_MADE_FILE "' (%s)", storage,
		       knot_strerror(-error));
	}
	if (folder >= 0) {
		close(folder);
	}
	return credentials;
}

hn_credentials_t *hn_credentials_own(const char *storage, const char *host, hn_remark_t *remark)
{
	// Two listeners that start together must not each make a pair.
	static pthread_mutex_t making = PTHREAD_MUTEX_INITIALIZER;

	pthread_mutex_lock(&making);
	hn_credentials_t *credentials = read_or_make(storage, host, remark);
	pthread_mutex_unlock(&making);
	return credentials;
}
