// SPDX-License-Identifier: GPL-3.0-or-later

#include "common/base/bytes.h"
#include "modules/import/core/lookup/listing.h"
#include "tests/unit/lookup_rig.h"

#define TXT(literal) ((lookup_text_t){ (const uint8_t *)(literal), sizeof(literal) - 1 })

static lookup_client_t client;

static int setup(void **state)
{
	fake_home_setup(state);
	claim_host(HN_SOURCE_MDNS, "lan", "Lamp", "192.168.1.20 fd00:1::20", 0);
	claim_host(HN_SOURCE_MDNS, "lan", "oven", "fd00:1::21", 0);
	client = rig_client("192.168.1.10");
	return 0;
}

static int teardown(void **state)
{
	lookup_answers_clear();
	return fake_home_teardown(state);
}

/*! \brief The query's parameters are apart by spaces. */
static lookup_request_t request_for(lookup_path_t path, const char *query)
{
	lookup_request_t request = { .size = 17, .path = path, .szx = LOOKUP_SZX_MAX };
	lookup_text_t rest = lookup_text(query), word;
	while (lookup_next_word(&rest, &word)) {
		request.queries[request.query_count++] = word;
	}
	return request;
}

/*! \brief All blocks of the result, or the reason why there is none. */
static const char *get(lookup_path_t path, const char *query)
{
	static char text[4096];
	size_t size = 0;
	lookup_request_t request = request_for(path, query);
	lookup_reply_t reply;
	do {
		reply = rig_answer(&request, &client);
		memcpy(text + size, reply.payload.bytes, reply.payload.size);
		size += reply.payload.size;
		request.blockwise = true;
		request.block = reply.block + 1;
		request.szx = reply.szx;
	} while (reply.more);
	text[size] = '\0';
	return text;
}

#define SPOT \
	"<coap://192.168.1.20/light/1>;rt=\"dali.dim dali.light\";ins=\"Spot\";if=\"a " \
	"b\";ct=41;obs"
#define DOOR "<coap://192.168.1.20/>;rt=\"door\";ins=\"Door\""
#define OVEN "<coaps+tcp://[fd00:1::21]:61616/heat>;rt=\"coaps\";ins=\"Oven\""
#define LAMP_ENDPOINT \
	"</rd/Lamp/coap/5683>;ep=\"Lamp\";base=\"coap://192.168.1.20\";rt=\"core.rd-ep\""

static void add_services(void)
{
	rig_service(name_of("Spot._dali._udp"), "Lamp", 5683,
	            TXT("\10txtver=1\15path=/light/1\6IF=a b\5ct=41\3obs\3exp\4ct=0"),
	            "light._sub._dali._udp dim._sub._dali._udp _dim._sub._dali._udp");
	rig_service(name_of("Door._coap._udp"), "Lamp", 5683, TXT("\7rt=door"), "");
	rig_service(name_of("Oven._coaps._tcp"), "oven", 61616, TXT("\11path=heat"), "");
	rig_service(name_of("Web._http._tcp"), "Lamp", 80, TXT("\6path=/"), "");
	rig_service(name_of("Time._ntp._udp"), "Lamp", 123, TXT(""), "");
	rig_service(name_of("Shut._coap._udp"), "Lamp", 0, TXT(""), "");
	rig_service(name_of("Lost._coap._udp"), "gone", 5683, TXT(""), "");
}

static void test_mapping(void **state)
{
	add_services();
	assert_string_equal(get(LOOKUP_RESOURCES, ""), DOOR "," SPOT "," OVEN);
	assert_string_equal(get(LOOKUP_ENDPOINTS, "ep=Lamp"), LAMP_ENDPOINT);
	client = rig_client("fd00:1::10");
	assert_string_equal(get(LOOKUP_RESOURCES, "ins=Door"),
	                    "<coap://[fd00:1::20]/>;rt=\"door\";ins=\"Door\"");
}

static void test_filters(void **state)
{
	static const char *const cases[][2] = {
		{ "rt=dali.light", SPOT },
		{ "rt=dali", "" },
		{ "rt=d*", DOOR "," SPOT },
		{ "rt=d* if=b", SPOT },
		{ "if=*", SPOT },
		{ "obs", SPOT },
		{ "obs=*", SPOT },
		{ "ins=spot", "" },
		{ "exp", "" },
		{ "ep=oven", OVEN },
		{ "href=coaps+tcp:*", OVEN },
		{ "href=/rd/Lamp/coap/5683", DOOR "," SPOT },
		{ "count=2", DOOR "," SPOT },
		{ "count=2 page=1", OVEN },
		{ "count=1 page=1 rt=d*", SPOT },
		{ "count=0", "" },
		{ "count=999999999 page=999999999", "" },
		{ "page=1", "page needs count" },
		{ "count=-1", "count takes one number" },
		{ "count=1 count=2", "count takes one number" },
		{ "count=1 page", "page takes one number" },
	};
	add_services();
	for (size_t i = 0; i < HN_COUNT(cases); i++) {
		assert_string_equal(get(LOOKUP_RESOURCES, cases[i][0]), cases[i][1]);
	}
	assert_string_equal(get(LOOKUP_ENDPOINTS, "ins=Door ct=41"), LAMP_ENDPOINT);
	assert_string_equal(get(LOOKUP_RESOURCES, "ins=Door ct=41"), "");
}

static void test_text_stays_text(void **state)
{
	rig_service(name_of("a\\034,<b>\\092._coap._udp"), "Lamp", 5683,
	            TXT("\20path=/>,<%41%4 #\5a=\";b\4c=\r\n\3d=\xff\5e;f=1\12anchor=/me\2g="), "");
	assert_string_equal(get(LOOKUP_RESOURCES, ""),
	                    "<coap://192.168.1.20/%3E,%3C%41%254%20%23>;rt=\"coap\";"
	                    "ins=\"a\\\",<b>\\\\\";a=\"\\\";b\";g=\"\"");
}

static void test_blocks(void **state)
{
	add_services();
	lookup_request_t request = request_for(LOOKUP_RESOURCES, "");
	lookup_reply_t first = rig_answer(&request, &client);
	assert_true(first.more);

	// A transfer goes on with its version.
	rig_service(name_of("New._coap._udp"), "Lamp", 5683, TXT(""), "");
	request = (lookup_request_t){ 17, .path = LOOKUP_RESOURCES, .blockwise = true, .block = 1 };
	assert_memory_equal(rig_answer(&request, &client).etag, first.etag, LOOKUP_ETAG_SIZE);
	request.block = 100;
	assert_int_equal(rig_answer(&request, &client).code, COAP_RESPONSE_CODE_BAD_REQUEST);

	request = request_for(LOOKUP_RESOURCES, "");
	request.size = 400;
	request.etag_count = 2;
	memcpy(request.etags[0], first.etag, LOOKUP_ETAG_SIZE);
	first = rig_answer(&request, &client);
	assert_int_equal(first.code, COAP_RESPONSE_CODE_CONTENT);
	assert_false(first.blockwise);
	memcpy(request.etags[0], first.etag, LOOKUP_ETAG_SIZE);
	assert_int_equal(rig_answer(&request, &client).code, COAP_RESPONSE_CODE_VALID);
}

static void test_blocks_keep_their_size(void **state)
{
	add_services();
	// With a token, an ETag, Observe and Size2; then with none of them.
	lookup_text_t first = TXT("\x48\1\0\1"
	                          "12345678\x48"
	                          "12345678\x20\x59rd-lookup\3res\xc1\6\x50");
	lookup_request_t request;
	assert_int_equal(lookup_request_read(&request, first.bytes, first.size), LOOKUP_ANSWER);
	lookup_reply_t reply = rig_answer(&request, &client);
	assert_true(reply.more);

	uint8_t next[] = "\x40\1\0\2\xb9rd-lookup\3res\xc1";
	next[sizeof(next) - 1] = 1 << 4 | reply.szx;
	assert_int_equal(lookup_request_read(&request, next, sizeof(next)), LOOKUP_ANSWER);
	assert_int_equal(rig_answer(&request, &client).szx, reply.szx);
}

static void test_numbers_are_cardinals(void **state)
{
	rig_service(name_of("Film._coap._udp"), "Lamp", 5683, TXT("\17sz=098765432100\5ct=00"), "");
	assert_string_equal(get(LOOKUP_RESOURCES, ""),
	                    "<coap://192.168.1.20/>;rt=\"coap\";ins=\"Film\";sz=98765432100;ct=0");
}

static void test_flood_is_rationed(void **state)
{
	for (unsigned i = 0; i < 1000; i++) {
		char name[32];
		snprintf(name, sizeof(name), "s%u._coap._udp", i);
		rig_service(name_of(name), "Lamp", 5683, TXT(""), "");
	}
	lookup_request_t request = request_for(LOOKUP_RESOURCES, "count=1");
	unsigned served = 0;
	while (served < 100 && rig_answer(&request, &client).code == COAP_RESPONSE_CODE_CONTENT) {
		served++;
	}
	assert_in_range(served, 50, 60);

	client.audience = 1;
	assert_int_equal(rig_answer(&request, &client).code, COAP_RESPONSE_CODE_CONTENT);
	client.audience = HN_TRUSTED;
	hn_timers_run(hn_now() + HN_SECOND);
	assert_int_equal(rig_answer(&request, &client).code, COAP_RESPONSE_CODE_CONTENT);
}

static void test_requests(void **state)
{
	const struct {
		lookup_text_t wire;
		lookup_verdict_t verdict;
		uint8_t error;
	} cases[] = {
		{ TXT("\x40\1\0\1\xb9rd-lookup\2ep"), LOOKUP_ANSWER },
		{ TXT("\x40\1\0\1\x60\x59rd-lookup\2ep"), LOOKUP_ANSWER }, // Observe is elective.
		{ TXT("\x40\2\0\1\xb9rd-lookup\2ep"), LOOKUP_ANSWER, COAP_RESPONSE_CODE(405) },
		{ TXT("\x40\x1f\0\1\xb2rd"), LOOKUP_ANSWER, COAP_RESPONSE_CODE(405) },
		{ TXT("\x40\1\0\1\xb9rd-lookup\2ep\1x"), LOOKUP_ANSWER, COAP_RESPONSE_CODE(404) },
		{ TXT("\x40\1\0\1\xb9rd-lookup\2ep\x60"), LOOKUP_ANSWER, COAP_RESPONSE_CODE(406) },
		{ TXT("\x40\1\0\1\xb9rd-lookup\2ep\xc1\7"), LOOKUP_ANSWER,
		  COAP_RESPONSE_CODE(400) },
		{ TXT("\x40\1\0\1\xd1\x16x"), LOOKUP_ANSWER, COAP_RESPONSE_CODE(505) },
		{ TXT("\x40\1\0\1\x90"), LOOKUP_ANSWER, COAP_RESPONSE_CODE(402) },
		// An empty Uri-Host, a long Uri-Port, and Accept too long and twice.
		{ TXT("\x40\1\0\1\x30\x89rd-lookup\2ep"), LOOKUP_ANSWER, COAP_RESPONSE_CODE(402) },
		{ TXT("\x40\1\0\1\x73xyz\x49rd-lookup\2ep"), LOOKUP_ANSWER,
		  COAP_RESPONSE_CODE(402) },
		{ TXT("\x40\1\0\1\xb9rd-lookup\2ep\x63\0\0\x28"), LOOKUP_ANSWER,
		  COAP_RESPONSE_CODE(402) },
		{ TXT("\x40\1\0\1\xb9rd-lookup\2ep\x61\x28\1\x28"), LOOKUP_ANSWER,
		  COAP_RESPONSE_CODE(402) },
		{ TXT("\x40\1\0\1\x31x\x41x\x49rd-lookup\2ep"), LOOKUP_ANSWER },
		{ TXT("\x50\1\0\1\x90"), LOOKUP_IGNORE },
		{ TXT("\x40\0\0\1"), LOOKUP_RESET },
		{ TXT("\x40\x45\0\1"), LOOKUP_RESET },
		{ TXT("\x40\1\0\1\xff"), LOOKUP_RESET },
		{ TXT("\x40\1\0\1\xb9rd"), LOOKUP_RESET },
		{ TXT("\x49\1\0\1long-token"), LOOKUP_RESET },
		{ TXT("\x50\x45\0\1"), LOOKUP_IGNORE },
		{ TXT("\x60\1\0\1"), LOOKUP_IGNORE },
		{ TXT("\x80\1\0\1"), LOOKUP_IGNORE },
		{ TXT("\x40\1\0"), LOOKUP_IGNORE },
	};
	for (size_t i = 0; i < HN_COUNT(cases); i++) {
		lookup_request_t request;
		assert_int_equal(
			lookup_request_read(&request, cases[i].wire.bytes, cases[i].wire.size),
			cases[i].verdict);
		if (cases[i].verdict == LOOKUP_ANSWER) {
			assert_int_equal(request.error, cases[i].error);
			rig_answer(&request, &client);
		}
	}
}

static uint32_t tag_of_block(uint16_t port, unsigned block)
{
	lookup_request_t request = request_for(LOOKUP_RESOURCES, "");
	request.blockwise = true;
	request.block = block;
	request.szx = 0;
	client.port = port;
	hn_timers_run(hn_now() + 1);
	lookup_reply_t reply = rig_answer(&request, &client);
	assert_true(reply.code == COAP_RESPONSE_CODE_CONTENT && reply.more);
	return knot_wire_read_u32(reply.etag);
}

static void test_a_dropped_result_is_made_again(void **state)
{
	const unsigned kept = 32, clients = 100;
	add_services();
	uint32_t old = tag_of_block(1, 0);
	for (unsigned port = 2; port <= clients; port++) {
		assert_int_equal(tag_of_block(port, 0), old);
	}
	rig_service(name_of("New._coap._udp"), "Lamp", 5683, TXT(""), "");
	for (unsigned port = clients; port > 0; port--) {
		assert_int_equal(tag_of_block(port, 1) == old, port > clients - kept);
	}
}

static void test_parameters_have_a_limit(void **state)
{
	uint8_t wire[128];
	hn_writer_t message = { wire, sizeof(wire) };
	const lookup_text_t start = TXT("\x40\1\0\1\xb9rd-lookup\2ep\x41x");
	hn_write_bytes(&message, start.bytes, start.size);
	for (unsigned count = 1; count < 2 * LOOKUP_QUERIES_MAX; count++) {
		lookup_request_t request;
		assert_int_equal(lookup_request_read(&request, wire, message.size), LOOKUP_ANSWER);
		assert_int_equal(request.error != 0, count > LOOKUP_QUERIES_MAX);
		hn_write_bytes(&message, "\1x", 2);
	}
}

static void test_a_result_that_is_too_large_comes_in_pages(void **state)
{
	static uint8_t txt[32][1 + UINT8_MAX];
	for (size_t i = 0; i < HN_COUNT(txt); i++) {
		memset(txt[i], 'x', sizeof(txt[i]));
		memcpy(txt[i], (uint8_t[]){ UINT8_MAX, 'a' + i / 8, 'a' + i % 8, '=' }, 4);
	}
	for (size_t i = 0; i <= LOOKUP_LISTING_MAX / sizeof(txt); i++) {
		char name[32];
		snprintf(name, sizeof(name), "s%zu._coap._udp", i);
		rig_service(name_of(name), "Lamp", 5683, (lookup_text_t){ txt[0], sizeof(txt) },
		            "");
	}
	assert_string_equal(get(LOOKUP_RESOURCES, ""), "too large; use count and page");
	hn_timers_run(hn_now() + HN_SECOND);
	lookup_request_t request = request_for(LOOKUP_RESOURCES, "count=100 page=4");
	assert_int_equal(rig_answer(&request, &client).code, COAP_RESPONSE_CODE_CONTENT);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_setup_teardown(test_mapping, setup, teardown),
		cmocka_unit_test_setup_teardown(test_filters, setup, teardown),
		cmocka_unit_test_setup_teardown(test_text_stays_text, setup, teardown),
		cmocka_unit_test_setup_teardown(test_blocks, setup, teardown),
		cmocka_unit_test_setup_teardown(test_blocks_keep_their_size, setup, teardown),
		cmocka_unit_test_setup_teardown(test_numbers_are_cardinals, setup, teardown),
		cmocka_unit_test_setup_teardown(test_flood_is_rationed, setup, teardown),
		cmocka_unit_test_setup_teardown(test_requests, setup, teardown),
		cmocka_unit_test_setup_teardown(test_a_dropped_result_is_made_again, setup,
		                                teardown),
		cmocka_unit_test_setup_teardown(test_parameters_have_a_limit, setup, teardown),
		cmocka_unit_test_setup_teardown(test_a_result_that_is_too_large_comes_in_pages,
		                                setup, teardown),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
