// SPDX-License-Identifier: GPL-3.0-or-later

#include "contrib/khomenet/init/init.h"

#include <errno.h>
#include <getopt.h>
#include <grp.h>
#include <pwd.h>
#include <stdio.h>

#include "contrib/khomenet/init/machine.h"
#include "contrib/khomenet/migrate/values.h"
#include "modules/homenet/sound.h"

#define SEE_HELP  "; see 'khomenet init --help'"
#define KNOT_USER "knot"

static void print_help(void)
{
	printf("Usage: khomenet init [options]\n"
	       "\n"
	       "Print a knot.conf for this machine. Nothing is written or changed.\n"
	       "\n"
	       "Options:\n"
	       " -l, --link <name>     An interface of the home. May be repeated.\n"
	       "                        (default: those with a private address)\n"
	       " -h, --help            Print this help.\n");
}

static outcome_t add_link(machine_t *machine, const char *name)
{
	for (unsigned i = 0; i < machine->link_count; i++) {
		if (strcmp(machine->links[i], name) == 0) {
			return DONE;
		}
	}
	if (if_nametoindex(name) == 0) {
		return fail(BAD_USAGE, "there is no interface '%s'", name);
	}
	if (machine->link_count == HN_LINKS_MAX) {
		return fail(BAD_USAGE, "a home has at most %d links", HN_LINKS_MAX);
	}
	machine->links[machine->link_count++] = name;
	return DONE;
}

static outcome_t parse_options(machine_t *machine, bool *help, int argc, char **argv)
{
	static const struct option known[] = {
		{ "link", required_argument, NULL, 'l' },
		{ "help", no_argument, NULL, 'h' },
		{ NULL },
	};

	int letter;
	while ((letter = getopt_long(argc, argv, "l:h", known, NULL)) != -1) {
		if (letter == 'h') {
			*help = true;
		} else if (letter != 'l') {
			return fail(BAD_USAGE, "wrong options" SEE_HELP);
		} else if (add_link(machine, optarg) != DONE) {
			return BAD_USAGE;
		}
	}
	return (optind < argc) ? fail(BAD_USAGE, "unexpected argument '%s'" SEE_HELP, argv[optind])
	                       : DONE;
}

static outcome_t check_links(const machine_t *machine)
{
	for (unsigned i = 0; i < machine->link_count; i++) {
		const char *name = machine->links[i];
		const char *fault =
			text_is_quotable(name) ? fault_of_link(name) : "unusual characters";
		if (fault != NULL) {
			return fail(FAILED, "'%s' cannot be a link (%s); choose others with --link",
			            name, fault);
		}
	}
	return DONE;
}

static void print_listener(const hn_addr_t *addr, const char *remark)
{
	printf("  listen: \"%s@53\"%s\n", hn_addr_text(addr).text, remark);
	if (machine_try_port(addr) == EADDRINUSE) {
		warning("port 53 of %s is in use; unless that is knotd, stop the other server, or "
		        "give dnsmasq 'port=0'",
		        hn_addr_text(addr).text);
	}
}

/*! \brief A provider's prefix changes, so its address is used only for want of a private one. */
static void print_listeners(const interface_t *interface, uint8_t size)
{
	unsigned count = 0;
	for (hn_scope_t scope = HN_SCOPE_PRIVATE; scope <= HN_SCOPE_GLOBAL && count == 0; scope++) {
		for (unsigned i = 0; i < interface->address_count; i++) {
			const address_t *each = &interface->addresses[i];
			if (each->lasting && each->addr.size == size &&
			    hn_addr_scope(&each->addr) == scope) {
				print_listener(&each->addr,
				               (scope == HN_SCOPE_GLOBAL)
				                       ? "    # Change it when the prefix changes."
				                       : "");
				count++;
			}
		}
	}
}

static void print_server(const machine_t *machine)
{
	printf("server:\n");
	if (getpwnam(KNOT_USER) != NULL) {
		printf("  user: " KNOT_USER "%s\n",
		       (getgrnam(KNOT_USER) != NULL) ? ":" KNOT_USER : "");
	}
	hn_addr_t loopback = hn_addr_parse("127.0.0.1");
	print_listener(&loopback, "");

	for (unsigned i = 0; i < machine->link_count; i++) {
		const interface_t *interface =
			interfaces_find(&machine->interfaces, machine->links[i]);
		if (interface != NULL && interface_has_lasting(interface)) {
			print_listeners(interface, HN_IPV4_SIZE);
			print_listeners(interface, HN_IPV6_SIZE);
		} else {
			warning("'%s' is down or has no address; add its address to 'listen'",
			        machine->links[i]);
		}
	}
	printf("\nlog:\n  - target: syslog\n    any: info\n");
}

static void print_sources(const machine_t *machine)
{
	const char *files[LEASE_FILES_MAX + 1];
	machine_lease_files(files);
	printf("\nmod-homenet-import:\n  - id: home\n");
	for (const char **file = files; *file != NULL; file++) {
		printf("    leases: %s\n", *file);
	}
	if (files[0] == NULL) {
		printf("    # leases: /path/of/the/DHCP/server's/leases\n");
		warning("found no DHCP lease file; if there is one, set 'leases'");
	}

	const char *resolv_file = machine_resolv_file(machine);
	printf("\nmod-homenet-forward:\n  - id: home\n");
	if (resolv_file != NULL) {
		printf("    resolv-file: %s\n", resolv_file);
	} else {
		printf("    # upstream: [your provider's resolvers]\n");
		warning("found no resolver but this machine; set 'upstream'");
	}
}

static void print_config(const machine_t *machine)
{
	printf("# Made by 'khomenet init'. Once knotd runs, check with 'khomenet doctor'.\n\n");
	print_server(machine);

	printf("\nmod-homenet:\n  - id: home\n"
	       "    # Hosts on these links see the home's names. List guests' in 'isolated' "
	       "too.\n");
	for (unsigned i = 0; i < machine->link_count; i++) {
		printf("    link: \"%s\"\n", machine->links[i]);
	}
	print_sources(machine);

	printf("\ntemplate:\n  - id: default\n"
	       "    global-module: mod-homenet/home\n"
	       "    global-module: mod-homenet-import/home\n"
	       "    global-module: mod-homenet-forward/home\n"
#ifndef WITHOUT_UPDATE
	       "    global-module: mod-homenet-update\n"
#endif
	       "    global-module: mod-homenet-broker\n"
	       "    global-module: mod-homenet-sign\n");
#ifndef WITHOUT_MANAGE
	printf("    global-module: mod-homenet-manage\n");
#endif
}

outcome_t init_main(int argc, char **argv)
{
	static machine_t machine;
	bool help = false;
	outcome_t outcome = parse_options(&machine, &help, argc, argv);
	if (outcome == DONE && help) {
		print_help();
		return DONE;
	}
	if (outcome == DONE) {
		outcome = interfaces_read(&machine.interfaces);
	}
	if (outcome == DONE && machine.link_count == 0) {
		outcome = machine_guess_links(&machine);
	}
	if (outcome == DONE) {
		outcome = check_links(&machine);
	}
	if (outcome == DONE) {
		print_config(&machine);
	}
	return outcome;
}
