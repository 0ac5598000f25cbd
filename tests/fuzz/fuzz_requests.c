// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief Requests to a running router, and the replies to its own: the command socket, knotd's
 * control socket, wake calls, SOA queries, CoAP and DTLS.
 */

#include "common/base/event.h"
#include "common/glue/command.h"
#include "common/glue/module.h"
#include "common/mesh/call.h"
#include "common/names/zones.h"
#include "modules/homenet/zone_read.h"
#include "modules/import/core/search.h"
#include "modules/update/sleep/ask.h"
#include "modules/update/sleep/by_name.h"
#include "modules/update/sleep/share.h"
#include "modules/update/sleep/udp.h"
#include "modules/update/sleep/wake.h"
#include "tests/fuzz/requests/rig.h"
#include "tests/unit/fake_home.h"

#define REQUESTS_MAX 6
#define REQUEST_MAX  8192
#define CLAIMS_MAX   8

#define COMMAND(name, members) "{\"version\":1,\"command\":\"" name "\"" members "}\n"
#define MEMBER(name, text)     ",\"" name "\":\"" text "\""
#define ACTION(action, name)   MEMBER("action", action) MEMBER("name", name)

enum {
	COMMANDS,
	COMMANDS_UNNAMED,
	CONTROL,
	CONTROL_SETUP,
	WAKE_CALL,
	WAKE_REPLY,
	SOA_REPLY,
	COAP_SEARCH,
	COAP_TRANSFER,
	DTLS,
};

static hn_claim_t *claims[CLAIMS_MAX];
static bool decided;
static hn_called_f on_reply;
static void *reply_context;

// In place of the rest of mod-homenet-update: a router that stands in for nobody.
hn_module_t update_module;

sleeper_t *sleeper_find(const station_t *station)
{
	return NULL;
}

void sleeper_resolved(sleeper_t *sleeper, const knot_dname_t *instance)
{
}

hn_router_id_t share_proxy_of(const station_t *station)
{
	return 0;
}

int udp_send_once(const udp_path_t *path, const uint8_t *data, size_t size)
{
	return KNOT_EOK;
}

static hn_claim_t *claim_registration(const char *name, const char *address)
{
	static const uint8_t key[4 + 32] = { 2, 1, 3, 15 };
	hn_claim_t *claim;
	hn_statement_t statement = { .link = "lan", .owner.address = hn_addr_parse(address) };
	hn_records_add_addr(&statement.records, HN_DEVICE_TTL, &statement.owner.address);
	hn_records_add(&statement.records, KNOT_RRTYPE_KEY, HN_DEVICE_TTL, key, sizeof(key));
	assert_int_equal(hn_claim_add(&claim, HN_SOURCE_UPDATE, name_of(name), &statement),
	                 KNOT_EOK);
	hn_records_clear(&statement.records);
	return claim;
}

static void stop(void)
{
	if (claims[0] != NULL) {
		for (size_t i = 0; i < CLAIMS_MAX; i++) {
			hn_claim_remove(claims[i]);
			claims[i] = NULL;
		}
		server_stop();
	}
}

/*! \brief A start is slow, so the router runs on until an input has changed its home. */
static void start(bool named)
{
	static bool was_named;
	ask_stop();
	wake_stop();
	if (claims[0] != NULL && named == was_named) {
		return;
	}

	stop();
	was_named = named;
	control_script(NULL, 0);
	server_start(named);
	hn_command_add(&wake_command);

	hn_claim_t **next = claims;
	*next++ = claim_host(HN_SOURCE_LEASE, "lan", "desk", "192.168.1.11 2001:db8:1::11", 2);
	*next++ = claim_host(HN_SOURCE_MDNS, "iot", "desk", "192.168.2.20", 4);
	*next++ = claim_host(HN_SOURCE_MDNS, "lan", "nas", "192.168.1.5", 0);
	*next++ = claim_service("lan", "Files._smb._tcp", "nas");
	*next++ = claim_host(HN_SOURCE_SLEEPER, "lan", "tv", "192.168.1.6", 6);
	*next++ = claim_service("lan", "TV._rtsp._tcp", "tv");
	*next = claim_registration("lamp", "192.168.1.7");
	loop_pass(HN_SECOND);
}

/*! \brief Returns whether there was a result. */
static bool ask(const void *request, size_t size)
{
	json_t *reply = server_ask(request, size);
	const char *error = json_string_value(json_object_get(reply, "error"));
	bool succeeded = json_object_get(reply, "result") != NULL;
	assert_true(succeeded != (error != NULL));

	// There is memory, so this means that a text was no UTF-8.
	assert_true(error == NULL || strcmp(error, "out of memory") != 0);
	json_decref(reply);
	return succeeded;
}

#define ASK(name) ask(COMMAND(name, ""), sizeof(COMMAND(name, "")) - 1)

static void on_decision(void)
{
	decided = true;
}

/*! \brief Each line is a connection's. */
static void run_commands(bool named, const uint8_t *data, size_t size)
{
	static hn_listener_t listener;
	start(named);
	hn_listen(&listener, HN_EVENT_DECISION, on_decision);
	decided = false;
	for (unsigned i = 0; i < REQUESTS_MAX && size > 0; i++) {
		const uint8_t *end = memchr(data, '\n', size);
		size_t length = (end != NULL) ? (size_t)(end + 1 - data) : size;
		ask(data, MIN(length, REQUEST_MAX));
		data += length;
		size -= length;
	}

	// No request may make us store what we cannot read.
	if (decided) {
		server_restart();
		assert_true(ASK("name") && ASK("rename") && ASK("critical") && ASK("away") &&
		            ASK("token") && ASK("global-name") && ASK("devices"));
		stop();
	}
}

static void read_commands(const uint8_t *data, size_t size)
{
	run_commands(true, data, size);
}

static void read_commands_unnamed(const uint8_t *data, size_t size)
{
	run_commands(false, data, size);
}

/*! \brief The public view and the manager read for themselves. The mirror needs a query. */
static void read_control(const uint8_t *data, size_t size)
{
	start(true);
	control_script(data, size);
	claimset_t mirror = { 0 };
	zone_copy_t copy = { .with_keys = true };
	if (zone_read("", 0, HN_HOME_ARPA, &copy) == KNOT_EOK) {
		claimset_apply(&mirror, &copy.draft, HN_SOURCE_OPERATOR);
		const hn_records_t *apex = claimset_records(&mirror, HN_HOME_ARPA);
		const hn_rr_t *soa = (apex != NULL) ? hn_records_find(apex, KNOT_RRTYPE_SOA) : NULL;
		assert_true(soa == NULL || hn_rr_length(soa) >= 2 + 5 * sizeof(uint32_t));
	}
	zone_copy_clear(&copy);

	assert_true(ASK("public") && ASK("global-name") && ASK("names"));
	claimset_clear(&mirror);
	stop();
}

/*! \brief The manager reads knotd's configuration before it adds a zone. */
static void read_control_setup(const uint8_t *data, size_t size)
{
	static const char request[] = COMMAND("global-name", ACTION("set", "x.example"));
	start(false);
	control_script(data, size);
	ask(request, strlen(request));
	stop();
}

static void read_wake_call(const uint8_t *data, size_t size)
{
	static uint8_t reply[HN_CALL_SIZE_MAX];
	start(true);
	int ret = wake_for_router(1, data, size, reply);
	assert_true(ret <= 0 || ret == 1 + reply[0] * (1 + HN_MAC_SIZE));
}

static int carry(hn_router_id_t router, hn_call_kind_t kind, const void *request, size_t size,
                 hn_called_f done, void *context)
{
	on_reply = done;
	reply_context = context;
	return KNOT_EOK;
}

static void read_wake_reply(const uint8_t *data, size_t size)
{
	start(true);
	hn_calls_carry(carry);
	ask_wake(name_of("desk"), &(errand_t){ 1, 0 }, 1, json_array());
	hn_calls_carry(NULL);
	on_reply(reply_context, (int)MIN(size, HN_CALL_SIZE_MAX), data);

	json_t *sent = ask_outcome();
	assert_true(sent != NULL && json_array_size(sent) <= size / (1 + HN_MAC_SIZE));
	json_decref(sent);
}

/*! \brief From a secondary of the global name, and from knotd. */
static void read_soa_reply(const uint8_t *data, size_t size)
{
	start(true);
	sockets_open();
	loop_pass(120 * HN_SECOND);
	sockets_answer(data, size, 0, sizeof(uint16_t));
	sockets_close();
}

static void on_found(const core_uri_t *origin, int link, bool is_directory)
{
	assert_int_equal(link, 0);
}

static void read_coap_search(const uint8_t *data, size_t size)
{
	start(true);
	sockets_open();
	core_search_start(on_found);
	loop_settle();
	sockets_answer(data, size, 4, 8);
	core_search_stop();
	sockets_close();
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static const fuzz_reader_f readers[] = {
		read_commands,      read_commands_unnamed, read_control,
		read_control_setup, read_wake_call,        read_wake_reply,
		read_soa_reply,     read_coap_search,      read_coap_transfer,
		read_dtls,
	};
	if (hn_now() == 0) {
		rcu_register_thread();
		hn_timers_run(HN_SECOND);
	}
	return fuzz_dispatch(readers, HN_COUNT(readers), data, size);
}

// clang-format off
static void seed_commands(void)
{
	static const char *const seeds[] = {
		COMMAND("status", "") COMMAND("names", "") COMMAND("devices", ""),
		COMMAND("attention", "") COMMAND("dhcp-config", "") COMMAND("public", ""),
		COMMAND("why", MEMBER("name", "desk") MEMBER("from", "192.168.2.20")),
		COMMAND("wake", MEMBER("name", "TV._rtsp._tcp.local")),
		COMMAND("browse", MEMBER("name", "_smb._tcp")) COMMAND("browse", ",\"since\":1"),
		COMMAND("name", ACTION("add", "www") ",\"records\":[\"60 A 192.168.1.9\",\"TXT a\"]")
		COMMAND("name", ACTION("delete", "www")),
		COMMAND("name", ACTION("add", "a.b") ",\"records\":[\"CNAME nas\"]")
		COMMAND("why", MEMBER("name", "a.b")),
		COMMAND("name", ACTION("delete", "lamp")) COMMAND("wake", MEMBER("name", "nas")),
		COMMAND("name", ACTION("pin", "desk")) COMMAND("name", ACTION("unpin", "desk")),
		COMMAND("rename", ACTION("set", "nas") MEMBER("to", "box"))
		COMMAND("rename", ACTION("undo", "box")),
		COMMAND("critical", ACTION("set", "desk")) COMMAND("critical", ACTION("clear", "desk")),
		COMMAND("away", ACTION("approve", "lamp")) COMMAND("away", ACTION("revoke", "lamp")),
		COMMAND("public-approve", MEMBER("name", "Files._smb._tcp"))
		COMMAND("public-revoke", MEMBER("name", "desk")),
		COMMAND("public-approve", MEMBER("name", "desk") MEMBER("address", "::11")),
		COMMAND("token", ACTION("create", "a") ",\"read_only\":true")
		COMMAND("token", ACTION("revoke", "a")),
	};
	for (size_t i = 0; i < HN_COUNT(seeds); i++) {
		fuzz_seed_for(COMMANDS, seeds[i], strlen(seeds[i]));
	}
	FUZZ_SEED_FOR(COMMANDS_UNNAMED, COMMAND("global-name", ACTION("set", "y.example"))
		COMMAND("acme-challenge", MEMBER("text", "0123456789012345678901234567890123456789-_a"))
		COMMAND("global-name", MEMBER("action", "clear")));
	FUZZ_SEED_FOR(COMMANDS_UNNAMED, COMMAND("global-name", ACTION("register", "x.example")
		MEMBER("provider", "https://p.example/") MEMBER("token", "t")));
}

#define RECORD(zone, owner, type, data) \
	"zone-read\t\t" zone "\t\t\t" owner zone "\t60\t" type "\t" data "\n"
#define SOA(zone) RECORD(zone, "", "SOA", ". . 1 2 3 4 5")

static void seed_control(void)
{
	FUZZ_SEED_FOR(CONTROL, SOA("home.arpa.") RECORD("home.arpa.", "a.", "A", "192.168.1.2")
		RECORD("home.arpa.", "b.", "CNAME", "a.home.arpa.")
		RECORD("home.arpa.", "c._x._tcp.", "SRV", "\\# 7 00000000000100")
		RECORD("home.arpa.", "", "RRSIG", "DNSKEY 13 2 60 1 1 1 . AAAA")
		"zone-status\t\thome.arpa.");
	FUZZ_SEED_FOR(CONTROL, SOA("x.example.") RECORD("x.example.", "", "NS", "\\# 3 016100")
		RECORD("x.example.", "", "CDS", "1 13 2 00")
		RECORD("x.example.", "", "DNSKEY", "257 3 13 AAAA")
		"conf-read\t\t\tdomain\t\t\t\t\tx.example.\n"
		"conf-read\t\t\ttemplate\tx.example.\t\t\t\thomenet-global\n"
		"zone-status\t\t\t\t\t\t\t\topen\n" "zone-commit\t!");
	FUZZ_SEED_FOR(CONTROL_SETUP, "conf-read\t\t\t\tx.example.\t\t\t\thomenet-global\n"
		"conf-get\tno active transaction\n" "conf-commit\tinvalid parameter");
	FUZZ_SEED_FOR(CONTROL, RECORD("home.arpa.", "", "SOA", "\\# 2 0000") SOA("home.arpa.")
		"zone-read\tnot enough space provided");
}

#define CONTENT(size) size "\x68\x45\0\0"

void fuzz_seeds(void)
{
	seed_commands();
	seed_control();
	seed_dtls(DTLS);
	FUZZ_SEED_FOR(WAKE_CALL, "\1\3lan\4desk\4home\4arpa\0");
	FUZZ_SEED_FOR(WAKE_CALL, "\2\0\2TV\5_rtsp\4_tcp\4home\4arpa\0");
	FUZZ_SEED_FOR(WAKE_REPLY, "\1\2\2\0\0\0\0\1");
	FUZZ_SEED_FOR(SOA_REPLY, "\0\0\x84\0\0\1\0\1\0\0\0\0\1x\7example\0\0\6\0\1"
		"\xc0\x0c\0\6\0\1\0\0\0\1\0\x16\0\0\0\0\0\2" "0123456789abcdef");
	FUZZ_SEED_FOR(COAP_SEARCH, "\x48\x45\0\0" "01234567" "\xff</r>;rt=core.rd");

	// An observed document in two blocks with a tag, then a new version; and an Echo.
	FUZZ_SEED_FOR(COAP_TRANSFER, "\0" CONTENT("\x1d") "\x41t\x21\1\x61\x28\xb1\x08\xff</aaaaaaaaaaaa>;"
		"\1" CONTENT("\x0c") "\x41t\xd1\6\x10\xffrt"
		"\2\x0b\x58\x45\0\1\x61\2\xff</b>");
	FUZZ_SEED_FOR(COAP_TRANSFER, "\0\x07\x68\x81\0\0\xd1\xef" "e" "\0\x07\x68\xa3\0\0\xd1\1\5");
}
// clang-format on
