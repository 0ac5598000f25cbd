# SPDX-License-Identifier: GPL-3.0-or-later

# These know no socket, clock or knotd, so unit tests can link them.
forward_answers = declare_dependency(link_with: static_library(
  'forward-answers',
  files(
    'cache/answer.c',
    'cache/cache.c',
    'message/message.c',
    'message/rebind.c',
    'message/sift.c',
    'message/wire.c',
    'policy.c',
  ),
  dependencies: common_dependencies,
  kwargs: hot_archive_defaults,
))
forward_upstreams = files('upstream/health.c', 'upstream/plan.c', 'upstream/server.c')
forward_pvd = files('pvd/identity.c', 'pvd/plan.c')

forward_transport = files(
  'upstream/certificate.c',
  'upstream/channel.c',
  'upstream/connection.c',
  'upstream/datagram.c',
  'upstream/exchange.c',
  'upstream/inquiry.c',
  'upstream/loop.c',
  'upstream/scopes.c',
  'upstream/share.c',
  'upstream/sources.c',
  'upstream/upstream.c',
)

if libunbound.found()
  validator_sources = files('validate/door.c', 'validate/unbound.c', 'validate/validator.c')
else
  validator_sources = files('validate/no_validator.c')
endif
forward_validator = declare_dependency(link_with: static_library(
  'forward-validator',
  validator_sources,
  dependencies: [common_dependencies, dependency('dl'), libzscanner],
  kwargs: archive_defaults,
))

shared_module(
  'homenet-forward',
  forward_upstreams,
  forward_transport,
  forward_pvd,
  files('commands.c', 'config.c', 'denial.c', 'forward.c', 'lookup.c', 'options.c', 'stage.c'),
  files('pvd/pvd.c'),
  c_args: '-DROOT_ANCHOR="@0@"'.format(get_option('root_anchor')),
  dependencies: [common_dep, forward_validator, forward_answers, gnutls, libzscanner, nettle],
  kwargs: module_defaults,
)

unit_tests += [
  {
    'name': 'forward_pvd',
    'sources': files('../../tests/unit/test_forward_pvd.c') + forward_pvd,
    'dependencies': [nettle],
  },
  {
    'name': 'forward_cache',
    'sources': files('../../tests/unit/test_forward_cache.c'),
    'dependencies': [forward_answers],
  },
  {
    'name': 'forward_reply',
    'sources': files('../../tests/unit/test_forward_reply.c'),
    'dependencies': [forward_answers, libzscanner],
  },
  {
    'name': 'forward_upstreams',
    'sources': files('../../tests/unit/test_forward_upstreams.c') + forward_upstreams,
  },
]

if libunbound.found()
  unit_tests += {
    'name': 'forward_validator',
    'sources': files('../../tests/unit/test_forward_validator.c'),
    'dependencies': [forward_validator, forward_answers, libzscanner],
  }
endif

fuzz_targets += {
  'name': 'forward',
  'sources': files('../../tests/fuzz/fuzz_forward.c'),
  'dependencies': [forward_answers],
}
