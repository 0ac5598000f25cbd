// SPDX-License-Identifier: GPL-3.0-or-later

#include <err.h>
#include <errno.h>
#include <getopt.h>
#include <poll.h>
#include <pwd.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "common/base/clock.h"
#include "common/base/util.h"
#include "common/net/netlink.h"
#include "contrib/khomenet-link/announce.h"
#include "contrib/khomenet-link/control.h"
#include "contrib/khomenet-link/inquiry.h"
#include "contrib/khomenet-link/privilege.h"
#include "contrib/khomenet-link/proxy.h"

#define DEFAULT_USER "knot"
#define EXIT_USAGE   2
#define SURVEY_RETRY HN_SECOND
#define ACCEPT_PAUSE (HN_SECOND / 10)

enum {
	WATCH_SIGNALS,
	WATCH_CHANGES,
	WATCH_LISTENER,
	WATCH_CONNECTION,
	WATCH_TAPS // Those of each link in turn.
};

enum {
	TAP_GUARDS,
	TAP_ROUTERS,
	TAP_THINGS,
	TAP_COUNT
};

static struct pollfd watched[WATCH_TAPS + TAP_COUNT * HN_HELPER_LINKS_MAX];

static void print_help(FILE *out)
{
	fputs("Usage: khomenet-link [-u USER] LINK...\n"
	      "\n"
	      "Does for knotd what needs a raw socket on these interfaces: answers ARP and NDP\n"
	      "for sleeping hosts, wakes them, announces provisioning domains, and asks\n"
	      "devices for their names.\n"
	      "\n"
	      "  -u, --user USER  The name or number of knotd's user (default " DEFAULT_USER ").\n"
	      "  -h, --help       Print this help.\n"
	      "  -V, --version    Print the version.\n",
	      out);
}

/*! \brief With no name, and no default user either, knotd must be root. */
static uid_t find_user(const char *name)
{
	const struct passwd *entry = getpwnam((name != NULL) ? name : DEFAULT_USER);
	if (entry != NULL || name == NULL) {
		return (entry != NULL) ? entry->pw_uid : 0;
	}
	char *end;
	unsigned long long number = strtoull(name, &end, 10);
	if (name[0] < '0' || name[0] > '9' || *end != '\0' || number >= (uid_t)-1) {
		errx(EXIT_USAGE, "there is no user '%s'", name);
	}
	return number;
}

/*! \brief Returns knotd's user, and leaves `optind` at the first link. */
static uid_t read_arguments(int argc, char *argv[])
{
	static const struct option options[] = {
		{ "user", required_argument, NULL, 'u' },
		{ "help", no_argument, NULL, 'h' },
		{ "version", no_argument, NULL, 'V' },
		{ NULL },
	};

	const char *user = NULL;
	int option;
	while ((option = getopt_long(argc, argv, "u:hV", options, NULL)) != -1) {
		switch (option) {
		case 'u':
			user = optarg;
			break;
		case 'h':
			print_help(stdout);
			exit(EXIT_SUCCESS);
		case 'V':
			puts("khomenet-link " HN_VERSION);
			exit(EXIT_SUCCESS);
		default:
			print_help(stderr);
			exit(EXIT_USAGE);
		}
	}

	if (optind == argc || argc - optind > HN_HELPER_LINKS_MAX) {
		errx(EXIT_USAGE, "name from 1 to %d links; see --help", HN_HELPER_LINKS_MAX);
	}
	for (int i = optind; i < argc; i++) {
		if (argv[i][0] == '\0' || strlen(argv[i]) >= IF_NAMESIZE ||
		    strpbrk(argv[i], "/: \t\n") != NULL) {
			errx(EXIT_USAGE, "'%s' cannot be the name of an interface", argv[i]);
		}
	}
	return find_user(user);
}

static int watch_signals(void)
{
	sigset_t signals;
	sigemptyset(&signals);
	sigaddset(&signals, SIGTERM);
	sigaddset(&signals, SIGINT);
	sigaddset(&signals, SIGHUP);
	sigprocmask(SIG_BLOCK, &signals, NULL);
	signal(SIGPIPE, SIG_IGN);
	int fd = signalfd(-1, &signals, SFD_CLOEXEC);
	if (fd < 0) {
		err(EXIT_FAILURE, "cannot watch for signals");
	}
	return fd;
}

static int watch_interfaces(void)
{
	struct sockaddr_nl groups = {
		.nl_family = AF_NETLINK,
		.nl_groups = RTMGRP_LINK | RTMGRP_IPV4_IFADDR | RTMGRP_IPV6_IFADDR,
	};
	int fd = socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC, NETLINK_ROUTE);
	if (fd < 0 || bind(fd, (struct sockaddr *)&groups, sizeof(groups)) != 0) {
		err(EXIT_FAILURE, "cannot watch the interfaces");
	}
	return fd;
}

static bool is_ready(size_t watch)
{
	return watched[watch].revents != 0;
}

/*! \brief Waits until something comes or \a due, and takes all that came from knotd and the links.
 */
static hn_time_t take_input(hn_time_t due)
{
	// While knotd is behind, replies wait in their taps.
	bool behind = control_connection() >= 0 && !control_has_room();
	size_t count = WATCH_TAPS;
	for (size_t i = 0; proxy_link(i) != NULL; i++) {
		watched[count++].fd = proxy_link(i)->tap;
		watched[count++].fd = announce_socket(i);
		watched[count++].fd = behind ? -1 : inquiry_socket(i);
	}
	watched[WATCH_CONNECTION].fd = control_connection();
	for (size_t i = 0; i < count; i++) {
		watched[i].events = POLLIN;
		watched[i].revents = 0;
	}
	watched[WATCH_CONNECTION].events |= behind ? POLLOUT : 0;

	// Out of descriptors, the backlog would spin the loop.
	static hn_time_t accept_due;
	hn_time_t now = hn_clock();
	if (now < accept_due) {
		watched[WATCH_LISTENER].events = 0;
		due = MIN(due, accept_due);
	}

	int timeout = (due == HN_NEVER) ? -1 : (due > now) ? (int)(due - now) : 0;
	if (poll(watched, count, timeout) < 0 && errno != EINTR) {
		err(EXIT_FAILURE, "cannot wait");
	}

	now = hn_clock();
	for (size_t i = 0; proxy_link(i) != NULL; i++) {
		size_t taps = WATCH_TAPS + TAP_COUNT * i;
		if (is_ready(taps + TAP_GUARDS)) {
			proxy_receive(proxy_link(i), now);
		}
		if (is_ready(taps + TAP_ROUTERS)) {
			announce_receive(i, now);
		}
		if (is_ready(taps + TAP_THINGS)) {
			inquiry_receive(i);
		}
	}
	// In this order, so that a knotd that has restarted finds its place free.
	if (is_ready(WATCH_CONNECTION)) {
		control_receive(now);
	}
	if (is_ready(WATCH_LISTENER) && !control_accept(watched[WATCH_LISTENER].fd)) {
		accept_due = now + ACCEPT_PAUSE;
	}
	return now;
}

static void serve(void)
{
	hn_time_t now = hn_clock(), survey_due = now;
	while (!is_ready(WATCH_SIGNALS)) {
		if (is_ready(WATCH_CHANGES) || now >= survey_due) {
			hn_netlink_discard(watched[WATCH_CHANGES].fd);
			survey_due = proxy_survey(now) ? HN_NEVER : now + SURVEY_RETRY;
			announce_review(now);
			inquiry_review();
			control_send_links();
		}
		hn_time_t guards_due = proxy_run(now), adverts_due = announce_run(now);
		now = take_input(MIN(MIN(guards_due, adverts_due), survey_due));
	}
}

/*! \brief Gives the hosts a moment to take their addresses back. */
static void wind_down(void)
{
	close(watched[WATCH_LISTENER].fd);
	watched[WATCH_LISTENER].fd = watched[WATCH_SIGNALS].fd = watched[WATCH_CHANGES].fd = -1;

	hn_time_t now = hn_clock(), deadline = now + GUARD_RETURN_PATIENCE;
	announce_close(now);
	control_hang_up(now);
	while (!proxy_is_idle() && now < deadline) {
		hn_time_t due = proxy_run(now);
		now = take_input(MIN(due, deadline));
	}
	proxy_close();
}

int main(int argc, char *argv[])
{
	uid_t user = read_arguments(argc, argv);
	if (!privilege_suffices()) {
		errx(EXIT_FAILURE, "run me as root, or with CAP_NET_RAW and CAP_NET_ADMIN");
	}

	// Before root is given up: knotd sees who we were when we began to listen.
	watched[WATCH_LISTENER].fd = control_open(user);
	if (watched[WATCH_LISTENER].fd < 0) {
		err(EXIT_FAILURE, "cannot listen on @" HN_HELPER_SOCKET "%s",
		    (errno == EADDRINUSE) ? " (is another helper running?)" : "");
	}
	if (!privilege_drop()) {
		err(EXIT_FAILURE, "cannot drop privileges");
	}

	watched[WATCH_SIGNALS].fd = watch_signals();
	watched[WATCH_CHANGES].fd = watch_interfaces();
	proxy_open(argv + optind, argc - optind, control_send_event);
	serve();
	wind_down();
	return EXIT_SUCCESS;
}
