// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief A sleeper's message, and its stored or shared form, to the view and the helper's guard;
 * and the mDNS in which a host looks for a proxy.
 */

#include "common/mesh/rows.h"
#include "common/names/namespace.h"
#include "common/net/home.h"
#include "contrib/khomenet/sleep/survey.h"
#include "modules/update/sleep/saved.h"
#include "modules/update/sleep/share.h"
#include "modules/update/update.h"
#include "tests/fuzz/fuzz.h"
#include "tests/unit/fake_home.h"

enum {
	MESSAGE,
	STORED,
	SURVEY,
	ROW
};

// clang-format off
#define RECORD(owner, type, length) owner "\0" type "\x80\1\0\0\0\x3c\0" length
#define HOST     "\4desk\5local\0"
#define TYPE     "\4_ssh\4_tcp\xc0\x11"

static const char message[] = "\0\1\x28\0\0\0\0\0\0\6\0\1"
	RECORD(HOST, "\1", "\4") "\xc0\xa8\1\5"
	RECORD("\0015\0011\003168\003192\7in-addr\4arpa\0", "\x0c", "\2") "\xc0\x0c"
	RECORD(TYPE, "\x0c", "\x0e") "\1D" TYPE RECORD("\2_x\4_sub" TYPE, "\x0c", "\x0e") "\1D" TYPE
	RECORD("\1D" TYPE, "\x21", "\x08") "\0\0\0\0\0\x16\xc0\x0c" RECORD("\1D" TYPE, "\x10", "\2") "\1a"
	RECORD("\0", "\x29", "\x14") "\0\2\0\4\0\0\1\0\0\4\0\x08\0\7\2\0\0\0\1\5";

#define PROXIES  "\14_sleep-proxy\4_udp\5local\0"
#define SERVICE  "\01510-20-30-40.1" PROXIES

static const char response[] = "\0\0\x84\0\0\0\0\5\0\0\0\0"
	RECORD(PROXIES, "\x0c", "\x27") SERVICE RECORD(SERVICE, "\x10", "\2") "\1a"
	RECORD(SERVICE, "\x21", "\x12") "\0\0\0\0\0\1" HOST
	RECORD("\0012\0010\0010\00210\7in-addr\4arpa\0", "\x0c", "\x0c") HOST
	RECORD(HOST, "\1", "\4") "\12\0\0\2";
// clang-format on

static deposit_t empty_deposit(void)
{
	return (deposit_t){ station_at("lan", (const uint8_t *)"\2\0\0\0\1\5"),
		            hn_addr_parse("192.168.1.5") };
}

static bool unpack(deposit_t *deposit, const uint8_t *value, size_t size)
{
	station_t key = empty_deposit().station;
	return deposit_unpack(deposit, &(uint64_t){ 0 }, (const uint8_t *)&key, sizeof(key), value,
	                      size);
}

static void serve(deposit_t *deposit)
{
	// No host may make us store what we cannot read.
	size_t size;
	deposit_t stored = { 0 };
	uint8_t *value = deposit_pack(deposit, 1, &size);
	assert_true(unpack(&stored, value, size));
	free(value);
	registration_inherit(&deposit->registration, &stored.registration);
	registration_clear(&stored.registration);

	hn_sleeper_t guarded;
	claims_t claims = { 0 };
	deposit_guarded(deposit, &guarded);
	claims_set(&claims, deposit, hn_home()->domain, HN_NEVER);
	hn_namespace_settle();
	claims_clear(&claims);
	registration_clear(&deposit->registration);
	assert_int_equal(digest_of_view(), 0);
}

static void read_message(const uint8_t *data, size_t size)
{
	deposit_t deposit = empty_deposit();
	if (registration_read(&deposit.registration, data, size) == NULL) {
		serve(&deposit);
	}
}

static void read_stored(const uint8_t *data, size_t size)
{
	deposit_t deposit = { 0 };
	if (unpack(&deposit, data, size)) {
		serve(&deposit);
	}
}

/*! \brief It comes from the host's own responder, and from another host. */
static void read_survey(const uint8_t *data, size_t size)
{
	static survey_t survey;
	static offer_t offer;
	memset(&survey, 0, sizeof(survey));
	offer.address_count = offer.service_count = 0;
	memcpy(offer.name, "desk", sizeof("desk"));

	const interface_t interface = { .address_count = 1,
		                        .addresses = { { hn_addr_parse("10.0.0.2"), 24, true } } };
	hn_addr_t other = hn_addr_parse("10.0.0.1");
	survey_begin(&survey, &interface, 0);
	survey_read(&survey, &interface.addresses[0].addr, data, size, 0);
	survey_read(&survey, &other, data, size, 0);
	survey_best_proxies(&survey, (const proxy_t *[PROXIES_TRIED]){ 0 });
	survey_fill_offer(&survey, &offer);
}

// In place of the rest of the module: a router that stands in for nobody.
hn_module_t update_module;
CDS_LIST_HEAD(sleepers);

sleeper_t *sleeper_find(const station_t *station)
{
	return NULL;
}

int sleeper_put(deposit_t *deposit, hn_time_t expires)
{
	return KNOT_ELIMIT;
}

void sleeper_release(sleeper_t *sleeper, const char *why)
{
}

void sleeper_yield(sleeper_t *sleeper)
{
}

int saved_copy(const deposit_t *deposit, hn_time_t expires)
{
	return KNOT_EOK;
}

static void on_shared(void)
{
}

static void read_row(const uint8_t *data, size_t size)
{
	station_t station = empty_deposit().station;
	size_t key_size = MIN(size, sizeof(station));
	hn_routers_publish(1, (hn_router_t[]){ { 1, true, data }, { 2, true, data } }, 2);
	hn_row_receive(2, HN_TABLE_SLEEPERS, data, key_size, data + key_size, size - key_size,
	               (int64_t)hn_now());
	share_start(on_shared);
	hn_timers_run(hn_now() + 1);
	share_proxy_of(&station);
	share_end(&station, 0);
	share_stop();
	hn_rows_drop(0);
	hn_routers_publish(0, NULL, 0);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static const fuzz_reader_f readers[] = { read_message, read_stored, read_survey, read_row };
	if (hn_home() == NULL) {
		fake_home_setup(NULL);
	}
	return fuzz_dispatch(readers, HN_COUNT(readers), data, size);
}

void fuzz_seeds(void)
{
	FUZZ_SEED_FOR(MESSAGE, message);
	FUZZ_SEED_FOR(SURVEY, response);
	FUZZ_SEED_FOR(ROW, "lan\0\0\0\0\0\0\0\0\0\0\0\0\0\2\0\0\0\1\5"
	                   "\0\0\0\0\0\0\0\1\0\0\0\0\0\0\1\0\0\1x");

	deposit_t deposit = empty_deposit();
	deposit.stamp = 1;
	assert_null(registration_read(&deposit.registration, (const uint8_t *)message,
	                              sizeof(message) - 1));
	size_t size;
	uint8_t *value = deposit_pack(&deposit, 1, &size);
	fuzz_seed_for(STORED, value, size);
	free(value);
	registration_clear(&deposit.registration);
}
