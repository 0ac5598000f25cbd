# SPDX-License-Identifier: GPL-3.0-or-later

# These need no socket, clock or knotd.
remote_logic = declare_dependency(link_with: static_library(
  'remote-logic',
  files('gather.c', 'message.c', 'naming.c', 'origin.c', 'queue.c', 'watch.c'),
  dependencies: common_dependencies,
  kwargs: archive_defaults,
))

broker_sources += files('exchange.c', 'proxy.c', 'remote.c')

unit_tests += {
  'name': 'remote_queue',
  'sources': files('../../../tests/unit/test_remote_queue.c'),
  'dependencies': [remote_logic],
}
