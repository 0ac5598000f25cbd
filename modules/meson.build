# SPDX-License-Identifier: GPL-3.0-or-later

module_dir = get_option('module_dir')
if module_dir == ''
  module_dir = knotd.get_variable(pkgconfig: 'module_instdir')
endif

module_defaults = {
  'name_prefix': '',
  'gnu_symbol_visibility': 'hidden',
  'install': true,
  'install_dir': module_dir,
  'install_rpath': common_dir,
}

subdir('homenet')
subdir('broker')
subdir('forward')
subdir('import')
subdir('peer')
subdir('sign')
foreach module : ['manage', 'update']
  if features[module]
    subdir(module)
  endif
endforeach
