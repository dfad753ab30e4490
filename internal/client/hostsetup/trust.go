package hostsetup

import (
	"crypto/sha1"
	"encoding/pem"
	"fmt"
)

const (
	macKeychain = "/Library/Keychains/System.keychain"
	anchorName  = "/acre-local-ca.crt"
)

// linuxStores are those of Fedora, Arch, SUSE, and Debian and Alpine.
var linuxStores = []struct{ anchors, refresh string }{
	{"/etc/pki/ca-trust/source/anchors", "update-ca-trust"},
	{"/etc/ca-certificates/trust-source/anchors", "update-ca-trust"},
	{"/etc/pki/trust/anchors", "update-ca-certificates"},
	{"/usr/local/share/ca-certificates", "update-ca-certificates"},
}

// planTrust keeps one CA at a time: setting up another instance replaces the last one's.
func (m Machine) planTrust(plan *Plan, wish *Wish) {
	authority := ""
	if wish != nil {
		authority = wish.LocalCA
	}
	const shown = "the local CA, which can sign only loopback and the registry domain"
	if m.OS != "darwin" && m.OS != "windows" {
		for _, store := range linuxStores {
			if m.has(store.anchors) {
				if plan.set(m.path(store.anchors+anchorName), authority, shown) {
					plan.run(store.refresh)
				}
				return
			}
		}
		if wish != nil {
			plan.Notes = append(plan.Notes, "No trust store was found. Install the ca-certificates package, then run this again.")
		}
		return
	}

	// These stores are not files, so a copy is kept by which to find the certificate again.
	kept := m.path("/Library/Application Support/acre" + anchorName)
	add := []string{"security", "add-trusted-cert", "-d", "-r", "trustRoot", "-k", macKeychain, kept}
	remove := func(thumbprint string) []string {
		return []string{"security", "delete-certificate", "-t", "-Z", thumbprint, macKeychain}
	}
	if m.OS == "windows" {
		kept = m.path("/ProgramData/acre" + anchorName)
		add = []string{"certutil", "-addstore", "Root", kept}
		remove = func(thumbprint string) []string { return []string{"certutil", "-delstore", "Root", thumbprint} }
	}
	if old, _ := pem.Decode([]byte(read(kept))); old != nil && read(kept) != authority {
		plan.run(remove(fmt.Sprintf("%X", sha1.Sum(old.Bytes)))...)
	}
	if plan.set(kept, authority, shown) && wish != nil {
		plan.run(add...)
	}
}
