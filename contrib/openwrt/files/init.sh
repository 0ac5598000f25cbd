#!/bin/sh /etc/rc.common
# SPDX-License-Identifier: GPL-3.0-or-later
#
# Has procd run knotd and the link helper, once knot.conf has a mod-homenet section.
# shellcheck shell=dash disable=SC2034 # rc.common reads the variables

USE_PROCD=1
START=19

configured_links() {
	knotc conf-export | sed -n '/^mod-homenet:/,/^$/s/^ *link: //p' | tr -d '[]",'
}

# Arguments: the instance's name, and its command.
supervise() {
	procd_open_instance "$1"
	shift
	procd_set_param command "$@"
	procd_set_param respawn 3600 5 0
	procd_set_param term_timeout 30
}

start_service() {
	local links
	links=$(configured_links)
	if [ -z "$links" ]; then
		logger -s -t knot-homenet "not started: knot.conf is faulty or has no mod-homenet;" \
			"see 'knotc conf-check' and 'khomenet-openwrt on'"
		return 1
	fi

	# /var is empty after each boot.
	mkdir -p /var/run/knot /var/lib/knot
	chown knot:knot /var/run/knot /var/lib/knot
	nft -f /usr/share/knot-homenet/reverse-path.nft

	supervise knotd /usr/sbin/knotd
	procd_close_instance

	# shellcheck disable=SC2086 # a list of words
	supervise link /usr/sbin/khomenet-link $links
	procd_set_param stderr 1
	procd_close_instance
}

# procd restarts the helper if its links have changed.
reload_service() {
	knotc conf-check && start && procd_send_signal knot-homenet knotd
}
