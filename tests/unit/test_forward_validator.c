// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief Goes past the limit on questions in libunbound, whose upstream is the test.
 */

#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "modules/forward/forward.h"
#include "modules/forward/upstream/scopes.h"
#include "modules/forward/validate/door.h"
#include "modules/forward/validate/validator.h"
#include "tests/unit/heap.h"

#define FLOOD    1000
#define PATIENCE 30000 // Milliseconds.

#define ANCHOR \
	"signed.example. DS 1 13 2 " \
	"0000000000000000000000000000000000000000000000000000000000000000\n"
#define ADDRESS "\xc0\x0c\0\1\0\1\0\0\0\x3c\0\4\x08\x08\x04\x01"

struct hn_io {
	int fd;
	hn_io_f ready;
	void *context;
};

typedef struct {
	validation_t validation;
	question_t question;
	bool answered;
} client_t;

typedef struct {
	uint8_t wire[512];
	struct sockaddr_in from;
} query_t;

static hn_io_t results;
static int upstream;
static client_t clients[VALIDATIONS_MAX + 1];
static char anchor_file[] = "/tmp/anchor-XXXXXX";

// In place of the loop, the door and the rest of the module.
hn_module_t forward_module;
policy_t *forward_policy = &(policy_t){ .ttl_max = 60 };

void hn_log(const hn_module_t *module, int priority, const char *format, ...)
{
}

void hn_count(const hn_module_t *module, unsigned thread, unsigned counter)
{
}

bool forward_trusts_clock(void)
{
	return true;
}

unsigned scopes_hope(uint8_t scope)
{
	return 1;
}

hn_io_t *hn_io_open(int fd, unsigned events, hn_io_f ready, void *context)
{
	results = (hn_io_t){ fd, ready, context };
	return &results;
}

void hn_io_close(hn_io_t *io)
{
	if (io != NULL) {
		close(io->fd);
	}
}

bool door_open(door_t *door, uint8_t scope)
{
	struct sockaddr_in address = { AF_INET, .sin_addr = { htonl(INADDR_LOOPBACK) } };
	socklen_t size = sizeof(address);
	upstream = socket(AF_INET, SOCK_DGRAM, 0);
	setsockopt(upstream, SOL_SOCKET, SO_RCVBUF, &(int){ 1 << 20 }, sizeof(int));
	assert_int_equal(bind(upstream, (struct sockaddr *)&address, size), 0);
	assert_int_equal(getsockname(upstream, (struct sockaddr *)&address, &size), 0);
	door->port = ntohs(address.sin_port);
	return true;
}

void door_close(door_t *door)
{
	if (door->port != 0) {
		close(upstream);
	}
}

static query_t receive(void)
{
	query_t query;
	assert_int_equal(poll(&(struct pollfd){ upstream, POLLIN }, 1, PATIENCE), 1);
	assert_true(recvfrom(upstream, query.wire, sizeof(query.wire), 0,
	                     (struct sockaddr *)&query.from,
	                     &(socklen_t){ sizeof(query.from) }) > KNOT_WIRE_HEADER_SIZE);
	return query;
}

static void respond(query_t query)
{
	uint8_t *wire = query.wire;
	size_t size = KNOT_WIRE_HEADER_SIZE + knot_dname_size(wire + KNOT_WIRE_HEADER_SIZE) + 4;
	memcpy(wire + size, ADDRESS, sizeof(ADDRESS));
	knot_wire_set_qr(wire);
	knot_wire_set_ra(wire);
	knot_wire_set_ancount(wire, 1);
	knot_wire_set_arcount(wire, 0);
	assert_true(sendto(upstream, wire, size + sizeof(ADDRESS) - 1, 0,
	                   (struct sockaddr *)&query.from, sizeof(query.from)) > 0);
}

/*! \brief Answers libunbound, or takes what it has finished. */
static void work(void)
{
	struct pollfd fds[] = { { upstream, POLLIN }, { results.fd, POLLIN } };
	assert_true(poll(fds, HN_COUNT(fds), PATIENCE) > 0);
	if (fds[0].revents != 0) {
		respond(receive());
	} else {
		results.ready(results.context, results.fd, HN_IO_READ);
	}
}

static void done(validation_t *validation, const reply_t *reply)
{
	assert_non_null(reply->answer);
	assert_int_equal(knot_wire_get_ancount(answer_wire(reply->answer)), 1);
	HN_OWNER(validation, client_t, validation)->answered = true;
	free(reply->answer);
}

static bool ask(client_t *client)
{
	static unsigned number;
	char text[32];
	knot_dname_storage_t name;
	(void)snprintf(text, sizeof(text), "h%u.example.org.", number++);
	question_init(&client->question, knot_dname_from_str(name, text, sizeof(name)),
	              KNOT_RRTYPE_A, true, false);
	client->answered = false;
	return validation_start(&client->validation, &client->question, done);
}

static void fill(void)
{
	for (size_t i = 0; i < VALIDATIONS_MAX; i++) {
		assert_true(ask(&clients[i]));
	}
}

static void further_questions_are_refused_until_others_end(void **state)
{
	fill();

	// While it waits for all of them, libunbound's thread leaves the heap alone.
	static query_t queries[VALIDATIONS_MAX];
	for (size_t i = 0; i < VALIDATIONS_MAX; i++) {
		queries[i] = receive();
	}
	size_t full = heap_in_use();
	for (size_t i = 0; i < FLOOD; i++) {
		assert_false(ask(&clients[VALIDATIONS_MAX]));
	}
	assert_heap_within(full);

	for (size_t i = 0; i < VALIDATIONS_MAX; i++) {
		respond(queries[i]);
	}
	for (size_t i = 0; i < VALIDATIONS_MAX; i++) {
		while (!clients[i].answered) {
			work();
		}
	}
	fill();
}

static void a_cancelled_question_counts_until_it_ends(void **state)
{
	fill();
	for (size_t i = 0; i < VALIDATIONS_MAX; i++) {
		validation_cancel(&clients[i].validation);
	}
	client_t *further = &clients[VALIDATIONS_MAX];
	assert_false(ask(further));

	while (!ask(further)) {
		work();
	}
	while (!further->answered) {
		work();
	}
	for (size_t i = 0; i < VALIDATIONS_MAX; i++) {
		assert_false(clients[i].answered);
	}
}

static int start(void **state)
{
	validator_configure(&(validator_settings_t){ strdup(anchor_file), calloc(1, 1) });
	return 0;
}

static int stop(void **state)
{
	for (size_t i = 0; i < HN_COUNT(clients); i++) {
		validation_cancel(&clients[i].validation);
	}
	validator_configure(NULL);
	return 0;
}

#define TEST(function) cmocka_unit_test_setup_teardown(function, start, stop)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(further_questions_are_refused_until_others_end),
		TEST(a_cancelled_question_counts_until_it_ends),
	};
	int fd = mkstemp(anchor_file);
	int failed = (write(fd, ANCHOR, strlen(ANCHOR)) > 0)
	                     ? cmocka_run_group_tests(tests, NULL, NULL)
	                     : 1;
	close(fd);
	unlink(anchor_file);
	return failed;
}
