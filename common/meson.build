# SPDX-License-Identifier: GPL-3.0-or-later

common_dependencies = [libknot, libdnssec, jansson, libatomic, liburcu, libunistring, threads]
common_private_dependencies = [gnutls, libmnl, libuv, xxhash_headers]

common_sources = []
foreach folder : ['base', 'glue', 'mesh', 'names', 'net', 'tls']
  subdir(folder)
endforeach

# Unit tests and commands link this, and get only the objects that they use.
common_static = static_library(
  'homenet-common-static',
  common_sources,
  include_directories: top,
  dependencies: common_dependencies + common_private_dependencies,
  pic: true,
)
common_static_dep = declare_dependency(
  link_with: common_static,
  include_directories: top,
  dependencies: common_dependencies,
)

# The loop's thread outlives every module instance, so its code must never be unmapped.
resident = ['-Wl,-z,nodelete']

# knotd loads every library in its module folder as a module, so this one lives elsewhere.
common_dir = get_option('prefix') / get_option('libdir') / 'knot-homenet'
common_shared = shared_library(
  'homenet-common',
  link_whole: common_static,
  dependencies: common_dependencies + common_private_dependencies,
  link_args: resident + '-Wl,-Bsymbolic-functions',
  override_options: ['b_lundef=false'],
  install: true,
  install_dir: common_dir,
)
common_dep = declare_dependency(
  link_with: common_shared,
  link_args: resident,
  include_directories: top,
  dependencies: common_dependencies,
)
