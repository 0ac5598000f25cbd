#!/bin/sh
# SPDX-License-Identifier: GPL-3.0-or-later
#
# Runs once after an installation, an upgrade or a new firmware. Whoever has turned the service
# off keeps it so, and a refusal is not tried again at each boot.

[ -e /etc/knot/homenet.off ] || /usr/sbin/khomenet-openwrt on || true
