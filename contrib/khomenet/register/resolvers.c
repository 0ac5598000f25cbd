// SPDX-License-Identifier: GPL-3.0-or-later

#include "contrib/khomenet/register/resolvers.h"
#include "common/names/name.h"

#include <stdio.h>
#include <stdlib.h>

#define BLANKS        " \t\r\n"
#define FILE_SIZE_MAX 65536 // The rest is left out.

static void add_server(resolvers_t *resolvers, const char *text)
{
	endpoint_t server = endpoint_parse(text, DNS_PORT);
	for (unsigned i = 0; i < resolvers->server_count; i++) {
		if (memcmp(&resolvers->servers[i].address, &server.address, server.size) == 0) {
			return;
		}
	}
	if (server.size > 0 && resolvers->server_count < RESOLVERS_MAX) {
		resolvers->servers[resolvers->server_count++] = server;
	}
}

static void add_domain(resolvers_t *resolvers, const char *text)
{
	knot_dname_storage_t domain;
	if (knot_dname_from_str(domain, text, sizeof(domain)) == NULL || domain[0] == 0) {
		return;
	}
	for (unsigned i = 0; i < resolvers->domain_count; i++) {
		if (knot_dname_is_case_equal(resolvers->domains[i], domain)) {
			return;
		}
	}
	if (resolvers->domain_count < SEARCH_MAX) {
		hn_name_copy(resolvers->domains[resolvers->domain_count++], domain);
	}
}

static void read_line(resolvers_t *resolvers, char *line)
{
	line[strcspn(line, "#;")] = '\0';
	char *rest = NULL;
	const char *keyword = strtok_r(line, BLANKS, &rest), *word;
	while (keyword != NULL && (word = strtok_r(NULL, BLANKS, &rest)) != NULL) {
		if (strcmp(keyword, "nameserver") == 0) {
			add_server(resolvers, word);
		} else if (strcmp(keyword, "search") == 0 || strcmp(keyword, "domain") == 0) {
			add_domain(resolvers, word);
		}
	}
}

void resolvers_read_file(resolvers_t *resolvers, const char *path)
{
	FILE *file = fopen(path, "re");
	if (file == NULL) {
		return;
	}
	static char text[FILE_SIZE_MAX + 1];
	text[fread(text, 1, FILE_SIZE_MAX, file)] = '\0';
	for (char *rest = text; rest != NULL;) {
		read_line(resolvers, strsep(&rest, "\n"));
	}
	fclose(file);
}

void resolvers_read(resolvers_t *resolvers)
{
	*resolvers = (resolvers_t){ 0 };
	resolvers_read_file(resolvers, "/etc/resolv.conf");

	// The servers behind systemd-resolved's stub, which may keep local zones to itself.
	resolvers_read_file(resolvers, "/run/systemd/resolve/resolv.conf");
}
