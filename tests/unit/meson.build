# SPDX-License-Identifier: GPL-3.0-or-later

fake_home = files('fake_home.c')

unit_tests += [
  { 'name': 'common_base', 'sources': files('test_common_base.c') },
  { 'name': 'common_move', 'sources': files('test_common_move.c') },
  { 'name': 'common_loop', 'sources': files('test_common_loop.c') },
  { 'name': 'common_name', 'sources': files('test_common_name.c') + fake_home },
  { 'name': 'common_order', 'sources': files('test_common_order.c') + fake_home },
  { 'name': 'common_settling', 'sources': files('test_common_settling.c') + fake_home },
  {
    'name': 'homenet_memo',
    'sources': files('test_homenet_memo.c') + fake_home,
    'dependencies': [homenet_logic],
  },
  {
    'name': 'homenet_answer',
    'sources': files('test_homenet_answer.c') + fake_home,
    'dependencies': [homenet_logic],
  },
  {
    'name': 'homenet_agree',
    'sources': files('test_homenet_agree.c') + fake_home,
    'dependencies': [homenet_agreement, nettle],
  },
  {
    'name': 'homenet_limits',
    'sources': files('test_homenet_limits.c') + fake_home,
    'dependencies': [homenet_logic, public_logic, libzscanner, nettle],
  },
  { 'name': 'homenet_nsec', 'sources': files('test_homenet_nsec.c'), 'dependencies': [homenet_logic] },
  { 'name': 'mdns_property', 'sources': files('test_mdns_property.c'), 'dependencies': [broker_logic] },
  {
    'name': 'remote_gather',
    'sources': files('test_remote_gather.c') + broker_rig,
    'dependencies': [broker_logic, remote_logic],
  },
]

if features['update']
  unit_tests += {
    'name': 'limits',
    'sources': files('test_limits.c') + fake_home,
    'dependencies': [broker_logic, homenet_logic, public_logic, update_readers, libzscanner, nettle],
  }
endif
if features['manage']
  unit_tests += {
    'name': 'logical_time',
    'sources': files('test_logical_time.c'),
    'dependencies': [manage_logic, owner_logic, rename_logic, public_logic, libzscanner, nettle],
  }
endif
