# SPDX-License-Identifier: GPL-3.0-or-later

# These need no socket, clock or knotd.
broker_logic = declare_dependency(link_with: static_library(
  'broker-logic',
  files(
    'advertise/advertiser.c',
    'advertise/choice.c',
    'advertise/demand.c',
    'advertise/exhibit.c',
    'advertise/replay.c',
    'advertise/vacancy.c',
    'cache.c',
    'echo.c',
    'interest.c',
    'learn.c',
    'link.c',
    'lookup.c',
    'mesh/copy.c',
    'mesh/wish.c',
    'mirror.c',
    'publish.c',
    'querier.c',
    'quota.c',
    'reader.c',
    'responder/answer.c',
    'responder/outbox.c',
    'responder/probe.c',
    'responder/responder.c',
    'responder/response.c',
    'responder/table.c',
    'scope.c',
    'subject.c',
    'survey.c',
    'upkeep.c',
    'writer.c',
  ),
  dependencies: common_dependencies,
  kwargs: archive_defaults,
))

broker_rig = files('../../tests/unit/test_broker_rig.c')

broker_sources = files('broker.c', 'mesh/mesh.c', 'network.c', 'options.c', 'socket.c', 'stage.c')
subdir('push')
subdir('relay')
subdir('remote')

shared_module(
  'homenet-broker',
  broker_sources,
  dependencies: [common_dep, broker_logic, push_logic, relay_logic, remote_logic],
  kwargs: module_defaults + for_size,
)

unit_tests += { 'name': 'accord', 'sources': files('../../tests/unit/test_accord.c') }
foreach part, rig : { 'wire': [], 'cache': broker_rig, 'limits': broker_rig, 'lookup': broker_rig }
  unit_tests += {
    'name': 'broker_' + part,
    'sources': rig + files('../../tests/unit/test_broker_' + part + '.c'),
    'dependencies': [broker_logic],
  }
endforeach

responder_rig = broker_rig + files('../../tests/unit/test_responder_rig.c')
foreach part : ['answer', 'owner', 'probe']
  unit_tests += [{
    'name': 'responder_' + part,
    'sources': responder_rig + files('../../tests/unit/test_responder_' + part + '.c'),
    'dependencies': [broker_logic],
  }]
endforeach
