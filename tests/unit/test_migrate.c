// SPDX-License-Identifier: GPL-3.0-or-later

#include <ftw.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "contrib/khomenet/migrate/convert.h"
#include "contrib/khomenet/migrate/render.h"
#include "contrib/khomenet/migrate/source.h"
#include "tests/unit/heap.h"

#define DNSMASQ "no-hosts\n"

static char folder[] = "/tmp/khomenet-migrate-XXXXXX";

/*! \brief The files and the report of the last run, with each run of spaces as one. */
static char *output;

static void put_bytes(const char *name, const void *bytes, size_t size)
{
	FILE *file = fopen(name, "w");
	assert_non_null(file);
	assert_int_equal(fwrite(bytes, 1, size, file), size);
	fclose(file);
}

static void put(const char *name, const char *text)
{
	put_bytes(name, text, strlen(text));
}

static void add_port(plan_t *plan, request_t *request, const char *name, const char *address,
                     unsigned length)
{
	hn_addr_t addr = hn_addr_parse(address);
	port_t port = { name, addr, hn_prefix(&addr, length), strcmp(name, "wan") == 0 };
	list_add(&plan->pool, &request->ports, pool_copy(&plan->pool, &port, sizeof(port)));
}

static void squeeze(char *text)
{
	char *out = text;
	for (const char *in = text; *in != '\0'; in++) {
		if (in[0] != ' ' || in[1] != ' ') {
			*out++ = *in;
		}
	}
	*out = '\0';
}

/*! \brief On a router behind another one. */
static outcome_t migrate_file(format_t format)
{
	plan_t plan;
	plan_init(&plan);
	request_t request = { .folder = "/zones" };
	list_add(&plan.pool, &request.files, &(old_file_t){ "old", format });
	add_port(&plan, &request, "lo", "127.0.0.1", 8);
	add_port(&plan, &request, "wan", "192.168.0.2", 24);
	add_port(&plan, &request, "lan0", "192.168.1.1", 24);
	add_port(&plan, &request, "lan0", "2001:db8::1", 64);
	add_port(&plan, &request, "lan1", "192.168.2.1", 24);

	list_t files = { 0 };
	outcome_t outcome = convert(&plan, &request, &files);
	size_t size;
	free(output);
	FILE *out = open_memstream(&output, &size);
	const new_file_t *file;
	EACH (file, files) {
		fprintf(out, "[%s]\n%s", file->name, file->text);
	}
	render_report(out, &plan);
	fclose(out);
	squeeze(output);
	plan_free(&plan);
	return outcome;
}

static void migrate(const char *text)
{
	put("old", text);
	assert_int_equal(migrate_file(FORMAT_UNKNOWN), DONE);
}

static void expect(const char *text, bool present)
{
	if ((strstr(output, text) != NULL) != present) {
		print_error("%s", output);
		fail_msg("'%s' is %s", text, present ? "missing" : "there");
	}
}

#define has(text)   expect(text, true)
#define lacks(text) expect(text, false)

/*! \brief The last line is not carried over, and leaves no trace. */
static void assert_lost(const char *start, const char *line, const char *reason)
{
	char text[1024];
	migrate(start);
	char *before = strdup(output);
	snprintf(text, sizeof(text), "%s%s", start, line);
	migrate(text);
	snprintf(text, sizeof(text), "== Not carried over ==\nold:2: %s\n Why: ", line);
	has(text);
	has(reason);
	assert_memory_equal(output, before, strstr(output, "== Not") - output);
	free(before);
}

static void bad_lines_are_listed_and_change_nothing(void **state)
{
	static const char *const dnsmasq[][2] = {
		{ "adress=/a.example/1.2.3.4", "no option" },
		{ "address=/a.example/1.2.3", "IP address" },
		{ "address=/#/1.2.3.4", "all names" },
		{ "address=/*ads.example/", "whole labels" },
		{ "address=/bücher.example/", "xn--" },
		{ "address=/a\\b.example/", "letters, digits" },
		{ "server=dns.example", "by its IP address" },
		{ "server=fe80::1%wan", "link-local" },
		{ "server=192.0.2.1#65536", "too large" },
		{ "server=//192.0.2.1", "one label" },
		{ "rev-server=10.0.0.0/33,192.0.2.1", "too large" },
		{ "txt-record=a,\"open", "quote" },
		{ "cname=a", "too few" },
		{ "cname=*.home.arpa,a", "wildcard" },
		{ "cname=www.example.com,cdn.example.net", "cannot start with a CNAME" },
		{ "host-record=example.co.uk,192.168.1.5", "would hide" },
		{ "host-record=a,fe80::1", "link-local" },
		{ "host-record=a,b", "IP address" },
		{ "dns-rr=a,1,0102", "do not fit" },
		{ "dns-rr=a,5,05", "do not fit" },
		{ "dns-rr=a,39,00", "other names" },
		{ "domain=home.local", "multicast" },
		{ "interface=eth0:1", "alias" },
		{ "conf-script=/bin/true", "not run" },
		{ "conf-file=absent", "No such file" },
		{ "conf-file=/dev/zero", "not a regular file" },
		{ "conf-file=old", "loop" },
	};
	static const char *const unbound[][2] = {
		{ "local-data: \"a.lan A 1.2.3\"", "cannot be read" },
		{ "local-data: \"$INCLUDE /etc/hosts\"", "cannot be read" },
		{ "local-data: \"a.lan A 1.2.3.4", "quote" },
		{ "local-data-ptr: \"1.2.3.4\"", "cannot be read" },
		{ "local-zone: a.example", "lacks a value" },
		{ "local-zone: . refuse", "all names" },
		{ "access-control: 0.0.0.0/0 allow", "internet" },
		{ "forward-addr: 192.0.2.1", "no option" },
		{ "msg-cache-size: 4x", "malformed" },
		{ "include: old", "loop" },
	};
	for (size_t i = 0; i < HN_COUNT(dnsmasq); i++) {
		assert_lost(DNSMASQ, dnsmasq[i][0], dnsmasq[i][1]);
	}
	for (size_t i = 0; i < HN_COUNT(unbound); i++) {
		assert_lost("server: num-threads: 1\n", unbound[i][0], unbound[i][1]);
	}
	assert_lost("192.168.1.5 nas\n", "192.168.1.256 tv", "IP address");
	assert_lost("192.168.1.5 nas\n", "192.168.1.6 a;b", "letters, digits");
}

static void encodings_make_no_difference(void **state)
{
	static const char *const samples[] = {
		DNSMASQ "host-record=nas,192.168.1.5\n",
		"# hosts\n192.168.1.5 nas\n",
		"server:\nlocal-data: \"nas 0 A 192.168.1.5\"\n",
	};
	for (size_t i = 0; i < HN_COUNT(samples); i++) {
		char windows[128] = "\xef\xbb\xbf", wide[256] = "\xff\xfe";
		size_t length = strlen(samples[i]), used = strlen(windows);
		for (size_t j = 0; j < length - 1; j++) {
			wide[2 + 2 * j] = samples[i][j];
			used += sprintf(windows + used, (samples[i][j] == '\n') ? "\r%c" : "%c",
			                samples[i][j]);
		}
		migrate(samples[i]);
		has("nas 0 A 192.168.1.5\n");
		char *plain = strdup(output);
		migrate(windows);
		assert_string_equal(output, plain);
		put_bytes("old", wide, 2 * length);
		assert_int_equal(migrate_file(FORMAT_UNKNOWN), DONE);
		assert_string_equal(output, plain);
		free(plain);
	}
}

static void other_files_are_refused(void **state)
{
	static const char *const texts[] = { "", "# no-hosts\n", "nameserver 192.0.2.1\n",
		                             "no-hosts\n192.168.1.5 nas\n" };
	for (size_t i = 0; i < HN_COUNT(texts); i++) {
		put("old", texts[i]);
		assert_int_equal(migrate_file(FORMAT_UNKNOWN), FAILED);
	}
	put_bytes("old", "no-hosts\nab\0cd", 14);
	assert_int_equal(migrate_file(FORMAT_DNSMASQ), FAILED);
}

static void includes_are_filtered_and_bounded(void **state)
{
	assert_int_equal(mkdir("d", S_IRWXU), 0);
	put("d/b.conf", "local=/b.example/");
	put("d/a.conf", "local=/a.example/");
	put("d/c.bak", "local=/c.example/");
	put("d/.d.conf", "local=/d.example/");
	put("d/e.conf~", "local=/e.example/");
	migrate(DNSMASQ "conf-dir=d,*.conf");
	has("block: [a.example, b.example]");
	migrate(DNSMASQ "conf-dir=d/,.conf");
	has("block: [c.example]");

	// Each file includes the next twice, which would take 65,536 readings.
	for (int i = 1; i <= 20; i++) {
		char name[16], text[64];
		snprintf(name, sizeof(name), "%d", i);
		snprintf(text, sizeof(text), "conf-file=%d\nconf-file=%d\n", i + 1, i + 1);
		put(name, text);
	}
	migrate(DNSMASQ "conf-file=1");
	has("more than 16 deep");
	has("more than 1,024 files");
}

static void put_repeated(const char *name, const char *line, size_t count)
{
	FILE *file = fopen(name, "w");
	assert_non_null(file);
	for (size_t i = 0; i < count; i++) {
		fputs(line, file);
	}
	assert_int_equal(fclose(file), 0);
}

static void too_large_an_include_costs_only_itself(void **state)
{
	put("early", "local=/a.example/");
	put("late", "local=/b.example/");
	put("bytes", "");
	assert_int_equal(truncate("bytes", SOURCE_BYTES_MAX), 0);
	put_repeated("lines", "x\n", SOURCE_LINES_MAX);
	migrate(DNSMASQ "conf-file=early\nconf-file=bytes\nconf-file=lines\nconf-file=late");
	has("/bytes' cannot be read (more than 64 MiB in all)");
	has("/lines' cannot be read (more than 1,000,000 lines in all)");
	has("block: [a.example, b.example]");
}

/*! \brief With room for so many more bytes and lines. Returns "", or why it is refused. */
static const char *open_with_room(const char *path, size_t bytes, size_t lines)
{
	plan_t plan;
	plan_init(&plan);
	sources_t sources = { .plan = &plan,
		              .bytes = SOURCE_BYTES_MAX - bytes,
		              .lines = SOURCE_LINES_MAX - lines };
	size_t before = heap_in_use();
	const char *fault = source_open(&sources, path, &(list_t){ 0 });
	if (fault != NULL) {
		assert_heap_within(before);
	}
	plan_free(&plan);
	return (fault != NULL) ? fault : "";
}

static void bytes_and_lines_are_counted_exactly(void **state)
{
	const size_t count = 10000, size = count * strlen("x\n\n# y\n");
	put_repeated("lines", "x\n\n# y\n", count);
	assert_string_equal(open_with_room("lines", size, count), "");
	assert_string_equal(open_with_room("lines", size - 1, count), "more than 64 MiB in all");
	assert_string_equal(open_with_room("lines", size, count - 1),
	                    "more than 1,000,000 lines in all");

	// A pipe shows no size, and is read no further than it must be.
	int ends[2];
	char path[32], rest[16];
	assert_int_equal(pipe(ends), 0);
	assert_int_equal(write(ends[1], "0123456789", 10), 10);
	snprintf(path, sizeof(path), "/dev/fd/%d", ends[0]);
	assert_string_equal(open_with_room(path, 4, count), "more than 64 MiB in all");
	close(ends[1]);
	assert_int_equal(read(ends[0], rest, sizeof(rest)), 5);
	close(ends[0]);
}

static void links_never_include_the_uplink_unasked(void **state)
{
	migrate(DNSMASQ);
	has("link: [lan0, lan1]");
	has("listen: [192.168.1.1@53, 192.168.2.1@53, 127.0.0.1@53]");
	has("is a guess");
	migrate(DNSMASQ "interface=lan*\nexcept-interface=lan0\nport=5353");
	has("link: [lan1]");
	has("listen: [192.168.2.1@5353, 127.0.0.1@5353]");
	migrate(DNSMASQ "dhcp-range=set:x,192.168.2.10,192.168.2.99\nport=0");
	has("link: [lan1]");
	has("192.168.2.1@53");
	has("leases: [/var/lib/misc/dnsmasq.leases]");
	migrate(DNSMASQ "interface=br0");
	has("listen: [0.0.0.0@53, \"::@53\"]");
	migrate("interface: 192.168.1.1\naccess-control: 192.168.0.0/16 allow\naccess-control: "
	        "192.168.1.9 deny");
	has("link: [lan0]\n inside: [192.168.0.0/16]");
	has("== Not carried over ==\nold:3:");
}

static void the_domain_is_one_that_was_local(void **state)
{
	migrate("192.168.1.5 a.example.com b.example.com c.example.com d.home e.lan f.lan\n");
	has("domain: lan\n");
	migrate("local-zone: h.example static\nlocal-data: 'a.h.example A 192.168.1.5'");
	has("domain: h.example\n");
	migrate("local-data: 'a.lan A 192.168.1.5'\nforward-zone: name: lan forward-addr: "
	        "192.0.2.1");
	has("domain: home.arpa\n");
	migrate(DNSMASQ "domain=guest.lan,192.168.2.0/24\ndomain=example.com");
	has("domain: example.com\n");
	has("192.168.2.0/24\n Why: A home has one domain");
	has("domain=example.com\n Why: Other names in the domain");
}

static void overrides_are_narrow_and_guarded(void **state)
{
	migrate(DNSMASQ "interface=lan0\nhost-record=safe.example.net,198.51.100.1\ncname=www."
	                "example.com,safe.example.net");
	has("- domain: www.example.com\n module: mod-queryacl/inside\n");
	has("address: [127.0.0.0/8, \"::1\", 192.168.1.0/24, \"2001:db8::/64\"]");
	lacks("domain: example.com");
	lacks("CNAME");

	// Its alias is lost, which must not make the name vanish.
	migrate("local-zone: www.example.com redirect\nlocal-data: 'www.example.com CNAME "
	        "a.example.net'");
	lacks("domain: www.example.com");
	lacks("block:");

	migrate(DNSMASQ "address=/example.com/192.168.1.5\nserver=/vpn.example.com/192.0.2.1");
	has("== Not carried over ==\nold:3:");
	lacks("route");
}

static void blocklists_become_blocks(void **state)
{
	migrate("127.0.0.1 localhost\n127.0.1.1 me.example.org me\n0.0.0.0 0.0.0.0\n"
	        "0.0.0.0 a.example\n:: a.example\n127.0.0.1 b.example\n127.0.0.1 app.test\n");
	has("block: [a.example, b.example]\n");
	has("[app.test.zone]");
	lacks("Not carried over");
	migrate("local-zone: a.example redirect\nlocal-data: 'a.example A 0.0.0.0'\nlocal-zone: "
	        "b.example refuse");
	has("block: [a.example, b.example]\n");

	FILE *file = fopen("old", "w");
	for (int i = 0; i <= PLAN_NAMES_MAX; i++) {
		fprintf(file, "0.0.0.0 %s%d.example\n", (i < PLAN_NAMES_MAX) ? "a" : "last", i);
	}
	fclose(file);
	assert_int_equal(migrate_file(FORMAT_UNKNOWN), DONE);
	has(".example\n Why: 'block' takes no more");
	lacks(", last");
}

static void servers_are_grouped_and_bounded(void **state)
{
	migrate(DNSMASQ "rev-server=172.16.0.0/15,192.0.2.1\nrev-server=fd00::/"
	                "7,192.0.2.1\nserver=/a.example/192.0.2.1");
	has("domain: [16.172.in-addr.arpa, 17.172.in-addr.arpa, c.f.ip6.arpa, d.f.ip6.arpa, "
	    "a.example]");
	has("route: [route-1]");

	char text[4096] = DNSMASQ;
	for (int i = 1; i <= FORWARDING_ROUTES_MAX + 1; i++) {
		sprintf(text + strlen(text), "server=/d%d.example/192.0.2.%d\nserver=192.0.2.%d\n",
		        i, i, i);
	}
	migrate(text);
	has("192.0.2.8]\n route:");
	has("server=/d65.example/192.0.2.65\n Why: 'route' takes 64");

	migrate("forward-zone:\nname: .\nforward-tls-upstream: yes\nforward-addr: "
	        "192.0.2.1\nforward-addr: 192.0.2.2#b.example");
	has("upstream: [192.0.2.2]\n transport: tls\n tls-name: \"b.example\"");
	has("== Not carried over ==\nold:4:");
	migrate("forward-zone:\nname: .\nforward-tls-upstream: yes\nforward-addr: 192.0.2.1");
	has("transport: tls\n tls-name: \"unknown.invalid\"");
	has("== Not carried over ==\nold:4:");
}

static void cache_and_validation_settings_carry_over(void **state)
{
	migrate(DNSMASQ "cache-size=1000\nmin-cache-ttl=9999\nmax-ttl=7200\nuse-stale-cache=60\n"
	                "dnssec\ntrust-anchor=.,20326,8,2,00\nserver=/vpn/192.0.2.1");
	has("cache-size: 200000\n min-ttl: 3600\n max-ttl: 7200\n stale-time: 60\n");
	has("validate: on\n insecure: [vpn]\n");
	migrate("server:\nmsg-cache-size: 1m\nrrset-cache-size: 2048k\nprefetch: "
	        "yes\nserve-expired-ttl: 99\n"
	        "serve-expired: yes\ntrust-anchor: 'a.example DS 1 13 2 00FF'");
	has("cache-size: 3145728\n stale-time: 99\n prefetch: on\n");
	has("trust-anchor: \"/zones/trust-anchors\"");
	has("[trust-anchors]\na.example. IN DS 1 13 2 00FF\n");
}

static void text_stays_text(void **state)
{
	migrate(DNSMASQ "txt-record=a,\"x\\n$INCLUDE "
	                "y\"\n\033[2Jx=1\nresolv-file=\"a\\\"b\"\nptr-record=$x;(,b");
	has("a 0 TXT \"x\\010$INCLUDE y\"\n");
	has("old:3: \\027[2Jx=1\n");
	has("\\$x\\;\\( 0 PTR b.home.arpa.");
	lacks("resolv-file:");
}

/*! \brief Under the sanitizers this is the readers' fuzzing. */
static void damaged_files_do_no_harm(void **state)
{
	static const char *const samples[] = {
		DNSMASQ
		"domain=lan,10.0.0.0/8,local\nserver=/a/*.b/::1#5@lo@::2\naddress=/x.lan/y/"
		"1.2.3.4\ncname=a,b.y,c,5\n"
		"rev-server=10.0.0.0/9,1.1.1.1\nsrv-host=_a._b,c,1\nmx-host=m\ndns-rr=a,15,00:01 "
		"00\ntxt-record=a,\"b\\\"\",c\n"
		"host-record=a.x.lan,c,10.0.0.1,::2,9\nlocal=/z.y/"
		"\ntrust-anchor=.,1,8,2,00\ndnssec\n",
		"server:\ninterface: ::1@5\naccess-control: 10.0.0.0/8 allow\nlocal-zone: \"a.b\" "
		"redirect\n"
		"local-data: 'a.b 5 TXT \"c\"'\nlocal-data: \"x.a.b CNAME y\"\nlocal-data-ptr: "
		"\"::1 5 a\"\n"
		"msg-cache-size: 4m\nforward-zone:\nname: c\nforward-addr: 1.1.1.1@53#a\n",
	};
	static const char marks[] = "\"'\\/,.#@:*= \n01a";
	uint32_t seed = 1;
	for (size_t round = 0; round < 400; round++) {
		char *text = strdup(samples[round % 2]);
		size_t kept = strlen(DNSMASQ), length = strlen(text);
		for (int i = 0; i < 8; i++) {
			text[kept + random_below(&seed, length - kept)] =
				marks[random_below(&seed, sizeof(marks) - 1)];
		}
		put("old", text);
		free(text);
		assert_int_equal(migrate_file((round % 2 == 0) ? FORMAT_DNSMASQ : FORMAT_UNBOUND),
		                 DONE);
		lacks("(null)");
	}
}

static int enter_folder(void **state)
{
	return (mkdtemp(folder) != NULL) ? chdir(folder) : -1;
}

static int remove_entry(const char *path, const struct stat *file, int kind, struct FTW *walk)
{
	return remove(path);
}

static int remove_folder(void **state)
{
	free(output);
	return nftw(folder, remove_entry, 4, FTW_DEPTH | FTW_PHYS);
}

/*! \brief Migrates a start, and then so many pieces with their numbers between two texts. */
static void migrate_many(const char *start, const char *before, const char *after, int count)
{
	FILE *file = fopen("old", "w");
	assert_non_null(file);
	fputs(start, file);
	for (int i = 1; i <= count; i++) {
		fprintf(file, "%s%d%s", before, i, after);
	}
	fclose(file);
	assert_int_equal(migrate_file(FORMAT_UNKNOWN), DONE);
}

static void values_records_and_zones_are_bounded(void **state)
{
	migrate_many(DNSMASQ "local=/kept.example/\ntxt-record=a.example", ",v", "", 128);
	has("more than 128 values");
	has("block: [kept.example]");

	migrate_many(DNSMASQ, "txt-record=a,v", "\n", 257);
	has("\"v256\"");
	has("v257\n Why: The name has more than 256 records.");

	migrate_many(DNSMASQ, "host-record=z", ".a.example,192.0.2.1\n", 1001);
	has("[z1.a.example.zone]");
	has("There are more than 1,000 zones.");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(bad_lines_are_listed_and_change_nothing),
		cmocka_unit_test(encodings_make_no_difference),
		cmocka_unit_test(other_files_are_refused),
		cmocka_unit_test(includes_are_filtered_and_bounded),
		cmocka_unit_test(too_large_an_include_costs_only_itself),
		cmocka_unit_test(bytes_and_lines_are_counted_exactly),
		cmocka_unit_test(links_never_include_the_uplink_unasked),
		cmocka_unit_test(the_domain_is_one_that_was_local),
		cmocka_unit_test(overrides_are_narrow_and_guarded),
		cmocka_unit_test(blocklists_become_blocks),
		cmocka_unit_test(servers_are_grouped_and_bounded),
		cmocka_unit_test(cache_and_validation_settings_carry_over),
		cmocka_unit_test(text_stays_text),
		cmocka_unit_test(damaged_files_do_no_harm),
		cmocka_unit_test(values_records_and_zones_are_bounded),
	};
	return cmocka_run_group_tests(tests, enter_folder, remove_folder);
}
