# SPDX-License-Identifier: GPL-3.0-or-later

# These need no knotd, so the unit tests reach them.
sign_logic = declare_dependency(link_with: static_library(
  'sign-logic',
  files(
    'anchor.c',
    'cache.c',
    'clocks.c',
    'keyset.c',
    'lender.c',
    'loans.c',
    'queue.c',
    'rrsig.c',
    'stage.c',
    'vouchers.c',
  ),
  dependencies: [common_dependencies, gnutls, xxhash_headers],
  kwargs: hot_archive_defaults,
))

shared_module(
  'homenet-sign',
  files('choice.c', 'keyring.c', 'members.c', 'rollover.c', 'sign.c', 'team.c'),
  dependencies: [common_dep, sign_logic, gnutls, xxhash_headers],
  kwargs: module_defaults,
)

unit_tests += [
  {
    'name': 'sign_queue',
    'sources': files('../../tests/unit/test_sign_queue.c'),
    'dependencies': [sign_logic],
  },
  {
    'name': 'sign_limits',
    'sources': files('../../tests/unit/test_sign_limits.c', '../../tests/unit/fake_home.c'),
    'dependencies': [sign_logic, gnutls],
  },
]
