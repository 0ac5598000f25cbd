# SPDX-License-Identifier: GPL-3.0-or-later

# These need no socket, clock or knotd.
sleep_logic = files('claims.c', 'deposit.c', 'registration.c')

# The unit test stands in for the sockets and the store.
sleep_intake = declare_dependency(link_with: static_library(
  'sleep-intake',
  sleep_logic + files('intake.c', 'judge.c'),
  dependencies: common_dependencies,
  kwargs: archive_defaults,
))

update_sources += files(
  'ask.c',
  'by_name.c',
  'offer.c',
  'saved.c',
  'share.c',
  'sleep.c',
  'sleeper.c',
  'udp.c',
  'wake.c',
)

unit_tests += {
  'name': 'update_sleep',
  'sources': files('../../../tests/unit/fake_home.c', '../../../tests/unit/test_update_sleep.c'),
  'dependencies': [sleep_intake],
}
unit_tests += {
  'name': 'sleep_intake',
  'sources': files('../../../tests/unit/fake_home.c', '../../../tests/unit/test_sleep_intake.c'),
  'dependencies': [sleep_intake],
}
