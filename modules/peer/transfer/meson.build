# SPDX-License-Identifier: GPL-3.0-or-later

# All of the replication that needs neither knotd nor sockets.
transfer_protocol = static_library(
  'homenet-transfer-protocol',
  files('calls.c', 'message.c', 'primary.c', 'replica.c', 'secondary.c', 'zone.c'),
  dependencies: common_dependencies,
  kwargs: archive_defaults,
)
transfer_protocol_dep = declare_dependency(link_with: transfer_protocol)

transfer_port = declare_dependency(link_with: static_library(
  'homenet-transfer-port',
  files('channel.c', 'connections.c', 'notice.c'),
  dependencies: [common_dependencies, gnutls],
  kwargs: archive_defaults,
), dependencies: gnutls)

transfer_sources = files('starts.c', 'transfer.c')

transfer_rig = files('../../../tests/unit/test_transfer_rig.c')
unit_tests += {
  'name': 'transfer',
  'sources': files('../../../tests/unit/test_transfer.c') + transfer_rig,
  'dependencies': [transfer_protocol_dep],
}
unit_tests += {
  'name': 'transfer_port',
  'sources': files('../../../tests/unit/test_transfer_port.c', '../../../tests/unit/still_loop.c'),
  'dependencies': [transfer_port, transfer_protocol_dep],
}
fuzz_targets += {
  'name': 'transfer',
  'sources': files('../../../tests/fuzz/fuzz_transfer.c', 'notice.c') + transfer_rig,
  'dependencies': [transfer_protocol_dep],
}
