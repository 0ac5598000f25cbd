// SPDX-License-Identifier: GPL-3.0-or-later

#include <errno.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "common/base/file.h"
#include "modules/forward/forward.h"
#include "modules/forward/upstream/sources.h"

#define FILE_SIZE_MAX 65536

typedef struct {
	const server_t *listeners;
	size_t listener_count;
	struct ifaddrs *own;
	server_list_t usable, ourselves;
} choice_t;

static void list_add(server_list_t *list, const server_t *server)
{
	for (unsigned i = 0; i < list->count; i++) {
		if (server_equal(&list->servers[i], server)) {
			return;
		}
	}
	if (list->count < UPSTREAMS_MAX) {
		list->servers[list->count++] = *server;
	}
}

static bool list_equal(const server_list_t *a, const server_list_t *b)
{
	bool equal = a->count == b->count;
	for (unsigned i = 0; equal && i < a->count; i++) {
		equal = server_equal(&a->servers[i], &b->servers[i]);
	}
	return equal;
}

static struct stat stat_file(const char *path)
{
	struct stat file;
	return (stat(path, &file) == 0) ? file : (struct stat){ 0 };
}

bool sources_changed(const group_t *group)
{
	if (group->unread || group->resolv_file == NULL) {
		return group->unread;
	}

	struct stat file = stat_file(group->resolv_file);
	return file.st_ino != group->file.st_ino || file.st_size != group->file.st_size ||
	       file.st_ctim.tv_sec != group->file.st_ctim.tv_sec ||
	       file.st_ctim.tv_nsec != group->file.st_ctim.tv_nsec;
}

static void consider(choice_t *choice, const server_t *server)
{
	bool ourselves = false;
	for (size_t i = 0; i < choice->listener_count; i++) {
		ourselves = ourselves || server_reaches(server, &choice->listeners[i], choice->own);
	}
	list_add(ourselves ? &choice->ourselves : &choice->usable, server);
}

static bool consider_file(choice_t *choice, group_t *group)
{
	// A pipe or a device would hold up the loop.
	group->file = stat_file(group->resolv_file);
	if (!S_ISREG(group->file.st_mode) || group->file.st_size > FILE_SIZE_MAX) {
		return true;
	}
	FILE *file = fopen(group->resolv_file, "re");
	if (file == NULL) {
		return !hn_is_shortage(-errno);
	}

	server_t server;
	while (server_read(file, &server)) {
		server.port = group_port(group);
		consider(choice, &server);
	}
	(void)fclose(file);
	return true;
}

static bool choose(choice_t *choice, group_t *group)
{
	if (getifaddrs(&choice->own) != 0 && hn_is_shortage(-errno)) {
		return false;
	}

	for (unsigned i = 0; i < group->configured.count; i++) {
		consider(choice, &group->configured.servers[i]);
	}
	bool complete = group->resolv_file == NULL || consider_file(choice, group);

	if (choice->own != NULL) {
		freeifaddrs(choice->own);
	}
	return complete;
}

static void report(const group_t *group)
{
	// It is usual for a router's resolv.conf to name the router.
	const char *file = group->resolv_file, *for_word = (group->id[0] != '\0') ? ", for " : "";
	for (unsigned i = 0; i < group->ourselves.count; i++) {
		hn_log(&forward_module, (file == NULL) ? LOG_WARNING : LOG_INFO,
		       "upstream %s is this server, skipped",
		       server_text(&group->ourselves.servers[i]).text);
	}
	for (unsigned i = 0; i < group->usable.count; i++) {
		hn_log(&forward_module, LOG_INFO, "forwarding to %s%s%s%s%s",
		       server_text(&group->usable.servers[i]).text, (file != NULL) ? ", from " : "",
		       (file != NULL) ? file : "", for_word, group_name(group).text);
	}
	if (group->usable.count == 0) {
		hn_log(&forward_module, LOG_WARNING, "no upstream in %s%s%s, names will fail",
		       (file != NULL) ? file : "the option 'upstream'", for_word,
		       group_name(group).text);
	}
}

bool sources_read(group_t *group, const server_t *listeners, size_t listener_count)
{
	choice_t choice = { listeners, listener_count };
	group->unread = !choose(&choice, group);
	if (group->unread) {
		return false;
	}

	bool same = group->chosen && list_equal(&choice.usable, &group->usable);
	bool news = !same || !list_equal(&choice.ourselves, &group->ourselves);
	group->usable = choice.usable;
	group->ourselves = choice.ourselves;
	group->chosen = true;
	if (news) {
		report(group);
	}
	return !same;
}
