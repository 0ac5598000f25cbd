// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * \file
 * \brief A file of dnsmasq's or unbound's or a hosts file, after a byte with its format, to the new
 * files and the report.
 */

#include <glob.h>

#include "contrib/khomenet/migrate/convert.h"
#include "contrib/khomenet/migrate/render.h"
#include "contrib/khomenet/migrate/source.h"
#include "tests/fuzz/fuzz.h"

// The linker puts these three in place, so that an input includes none of this machine's files.
__typeof__(source_include) include_nothing __asm__("__wrap_source_include");
__typeof__(source_folder) list_nothing __asm__("__wrap_source_folder");
__typeof__(glob) match_nothing __asm__("__wrap_glob64");

bool include_nothing(sources_t *sources, const char *path, take_line_t *take, void *reader)
{
	return true;
}

list_t list_nothing(sources_t *sources, const char *path)
{
	return (list_t){ 0 };
}

int match_nothing(const char *pattern, int flags, int (*on_error)(const char *, int), glob_t *found)
{
	*found = (glob_t){ 0 };
	return GLOB_NOMATCH;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	if (size == 0) {
		return 0;
	}
	plan_t plan;
	plan_init(&plan);
	hn_addr_t addr = hn_addr_parse("10.0.0.1");
	port_t port = { "lan", addr, hn_prefix(&addr, 24) };
	old_file_t old = { fuzz_file("old", data + 1, size - 1), data[0] % (FORMAT_UNKNOWN + 1) };
	request_t request = { .folder = "/zones" };
	list_add(&plan.pool, &request.files, &old);
	list_add(&plan.pool, &request.ports, &port);

	list_t files = { 0 };
	convert(&plan, &request, &files);
	char *report;
	FILE *out = open_memstream(&report, &size);
	render_report(out, &plan);
	(void)fclose(out);

	// No file may control the terminal.
	require(strpbrk(report, "\033\r\b") == NULL);
	const new_file_t *file;
	EACH (file, files) {
		require(strpbrk(file->text, "\033\r\b") == NULL && strchr(file->name, '/') == NULL);
	}
	free(report);
	plan_free(&plan);
	return 0;
}

void fuzz_seeds(void)
{
	FUZZ_SEED_FOR(FORMAT_DNSMASQ,
	              "domain=lan,10.0.0.0/8,local\nserver=/a/*.b/::1#5@lo@::2\naddress=/x.lan/y/"
	              "1.2.3.4\n"
	              "cname=a,b.y,c,5\nrev-server=10.0.0.0/9,192.0.2.1\nsrv-host=_a._b,c,1\n"
	              "mx-host=m\ndns-rr=a,15,00:01 00\ntxt-record=a,\"b\\\"\",c\nlocal=/z.y/\n"
	              "host-record=a.x.lan,c,10.0.0.1,::2,9\ntrust-anchor=.,1,8,2,00\ndnssec\n");
	FUZZ_SEED_FOR(FORMAT_DNSMASQ,
	              "interface=la*\nlisten-address=10.0.0.1\ndhcp-range=10.0.0.9,10.0.0.99\n"
	              "naptr-record=a,1,2,b,c,d,e\ncaa-record=a,0,issue,b\nptr-record=a,b\n"
	              "cache-size=9\nrebind-domain-ok=/a/b/\nresolv-file=r\nconf-dir=d,*.conf\n");
	FUZZ_SEED_FOR(FORMAT_HOSTS, "10.0.0.5 nas a.example.com # b\n0.0.0.0 ads.example\n");
	FUZZ_SEED_FOR(
		FORMAT_UNKNOWN,
		"server:\ninterface: ::1@5\naccess-control: 10.0.0.0/8 allow\n"
		"local-zone: \"a.b\" redirect\nlocal-data: 'a.b 5 TXT \"c\"'\n"
		"local-data: \"x.a.b CNAME y\"\nlocal-data-ptr: \"::1 5 a\"\ninclude: *\n"
		"msg-cache-size: 4m\ntrust-anchor: 'a DS 1 13 2 00'\n"
		"forward-zone:\nname: c\nforward-tls-upstream: yes\nforward-addr: ::2@53#a\n");
}
