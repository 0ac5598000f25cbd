# SPDX-License-Identifier: GPL-3.0-or-later

# All of the replication that needs neither knotd nor sockets.
transfer_protocol = static_library(
  'homenet-transfer-protocol',
  files('calls.c', 'message.c', 'primary.c', 'replica.c', 'secondary.c', 'zone.c'),
  dependencies: common_dependencies,
  kwargs: archive_defaults,
)
transfer_protocol_dep = declare_dependency(link_with: transfer_protocol)

transfer_sources = files('channel.c', 'connections.c', 'notice.c', 'starts.c', 'transfer.c')

transfer_rig = files('../../../tests/unit/test_transfer_rig.c')
unit_tests += {
  'name': 'transfer',
  'sources': files('../../../tests/unit/test_transfer.c') + transfer_rig,
  'dependencies': [transfer_protocol_dep],
}
fuzz_targets += {
  'name': 'transfer',
  'sources': files('../../../tests/fuzz/fuzz_transfer.c', 'notice.c') + transfer_rig,
  'dependencies': [transfer_protocol_dep],
}
