# SPDX-License-Identifier: GPL-3.0-or-later

# All of the membership that needs neither knotd nor the loop.
peer_protocol = static_library(
  'homenet-peer-protocol',
  files(
    'hncp/dncp.c',
    'hncp/graph.c',
    'hncp/message.c',
    'hncp/receive.c',
    'hncp/tlv.c',
    'hncp/trickle.c',
    'roster.c',
  ),
  dependencies: [common_dependencies, nettle],
  kwargs: archive_defaults,
)
peer_protocol_dep = declare_dependency(link_with: peer_protocol, dependencies: nettle)

peer_sessions = declare_dependency(link_with: static_library(
  'homenet-peer-sessions',
  files('hncp/dtls.c', 'hncp/sessions.c'),
  dependencies: [common_dependencies, gnutls],
  kwargs: archive_defaults,
), dependencies: gnutls)

subdir('transfer')

shared_module(
  'homenet-peer',
  files(
    'commands.c',
    'hncp/beacon.c',
    'hncp/udp.c',
    'node.c',
    'peer.c',
    'router_list.c',
    'store.c',
  ) + transfer_sources,
  dependencies: [common_dep, gnutls, peer_protocol_dep, peer_sessions, transfer_port,
                 transfer_protocol_dep],
  kwargs: module_defaults + for_size,
)

unit_tests += [
  {
    'name': 'peer_hncp',
    'sources': files('../../tests/unit/test_peer_hncp.c'),
    'dependencies': [peer_protocol_dep],
  },
  {
    'name': 'peer_sessions',
    'sources': files('../../tests/unit/test_peer_sessions.c'),
    'dependencies': [peer_sessions],
  },
]
