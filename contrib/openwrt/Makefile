# SPDX-License-Identifier: GPL-3.0-or-later
#
# Link this folder into OpenWrt's tree or SDK as package/knot-homenet; see doc/install.md.

include $(TOPDIR)/rules.mk

# The checkout that holds this file.
CHECKOUT:=$(realpath $(dir $(realpath $(CURDIR)/Makefile))/../..)

PKG_NAME:=knot-homenet
PKG_VERSION:=0.1.0
PKG_RELEASE:=1
PKG_LICENSE:=GPL-3.0-or-later
PKG_LICENSE_FILES:=COPYING
PKG_BUILD_DEPENDS:=curl xxhash

include $(INCLUDE_DIR)/package.mk
include $(INCLUDE_DIR)/meson.mk

# knotd refuses a module of another ABI, which may change with each series, such as 3.5.
KNOT_BUILT=$(shell sed -n 's/^Version: //p' $(STAGING_DIR)/usr/lib/pkgconfig/knotd.pc 2>/dev/null)
KNOT_NEXT=$(shell echo $(KNOT_BUILT) | awk -F. '{ print $$1 "." $$2 + 1 }')

define Package/knot-homenet
  SECTION:=net
  CATEGORY:=Network
  SUBMENU:=IP Addresses and Names
  TITLE:=Naming service of a home, as modules for Knot DNS
  DEPENDS:=+knot +knot-libs +knot-libzscanner +jansson +libatomic +libgnutls +libmicrohttpd-ssl \
    +libmnl +libnettle +libunistring +liburcu +libuv +lmdb +kmod-nft-fib +kmod-nft-netdev
  EXTRA_DEPENDS:=knot (>=$(KNOT_BUILT)), knot (<$(KNOT_NEXT))
endef

define Package/knot-homenet/description
  Gives every device a name under home.arpa, finds services across links, signs its answers,
  and forwards the rest. It takes over DNS from dnsmasq. Webhooks and global names need libcurl.
endef

define Package/knot-homenet/conffiles
/etc/knot/homenet/
/etc/knot/homenet.off
/etc/knot/knot.conf.before-homenet
/etc/knot/knot.conf.homenet
endef

# OpenWrt's knotd loads no module by itself, so knot.conf names each one's file.
# Its libcoap has no pkg-config file to rely on, and a newer compiler may find new warnings.
MESON_ARGS += -Dupdate=enabled -Dmanage=enabled -Dcoap=disabled -Dunbound=disabled \
  -Dunit_tests=disabled -Dwerror=false -Dknot_rundir=/var/run/knot \
  -Dlibdir=lib -Dmodule_dir=/usr/lib/knot-homenet
TARGET_CPPFLAGS += -I$(PKG_BUILD_DIR)/knot-include

define Build/Prepare
	$(INSTALL_DIR) $(PKG_BUILD_DIR)
	$(CP) $(addprefix $(CHECKOUT)/,COPYING meson.build meson_options.txt common contrib modules tests) \
		$(PKG_BUILD_DIR)
endef

# The knot package stages its libraries' headers, but not the one for modules.
define Build/Configure
	$(INSTALL_DIR) $(PKG_BUILD_DIR)/knot-include/knot
	xzcat $(DL_DIR)/knot-$(KNOT_BUILT).tar.xz | tar -xO knot-$(KNOT_BUILT)/src/knot/include/module.h \
		>$(PKG_BUILD_DIR)/knot-include/knot/module.h
	$(call Build/Configure/Meson)
endef

define Package/knot-homenet/install
	$(INSTALL_DIR) $(addprefix $(1)/,etc/init.d etc/uci-defaults usr/bin usr/sbin \
		usr/lib/knot-homenet usr/share/knot-homenet)
	$(INSTALL_BIN) $(PKG_INSTALL_DIR)/usr/lib/knot-homenet/homenet*.so \
		$(PKG_INSTALL_DIR)/usr/lib/knot-homenet/libhomenet-common.so $(1)/usr/lib/knot-homenet
	$(INSTALL_BIN) $(PKG_INSTALL_DIR)/usr/bin/khomenet $(1)/usr/bin
	$(INSTALL_BIN) $(PKG_INSTALL_DIR)/usr/sbin/khomenet-link ./files/khomenet-openwrt $(1)/usr/sbin
	$(INSTALL_DATA) $(PKG_INSTALL_DIR)/usr/share/knot-homenet/*.nft $(1)/usr/share/knot-homenet
	$(INSTALL_BIN) ./files/init.sh $(1)/etc/init.d/knot-homenet
	$(INSTALL_BIN) ./files/uci-defaults.sh $(1)/etc/uci-defaults/90-knot-homenet
endef

define Package/knot-homenet/prerm
#!/bin/sh
if [ -z "$${IPKG_INSTROOT}" ] && [ "$${PKG_UPGRADE}" != 1 ]; then
	/usr/sbin/khomenet-openwrt off && rm -f /etc/knot/homenet.off
fi
endef

$(eval $(call BuildPackage,knot-homenet))
