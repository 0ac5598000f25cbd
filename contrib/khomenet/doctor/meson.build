# SPDX-License-Identifier: GPL-3.0-or-later

khomenet_doctor = declare_dependency(link_with: static_library(
  'khomenet-doctor',
  files('handout.c', 'legacy.c', 'ruleset.c'),
  dependencies: common_dependencies,
  kwargs: archive_defaults,
))

khomenet_commands += files(
  'delegation.c',
  'dhcp.c',
  'doctor.c',
  'exam.c',
  'firewall.c',
  'internet.c',
  'listen.c',
  'multicast.c',
  'solicit.c',
)

unit_tests += {
  'name': 'doctor',
  'sources': files('../../../tests/unit/test_doctor.c'),
  'dependencies': [khomenet_doctor],
}
