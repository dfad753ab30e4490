package clientenv

import (
	"bytes"
	"syscall"
	"unsafe"
)

// platformRoots returns the system's roots that are in no PEM file: here, the whole ROOT store.
func platformRoots() (roots [][]byte) {
	name, _ := syscall.UTF16PtrFromString("ROOT")
	store, err := syscall.CertOpenSystemStore(0, name)
	if err != nil {
		return nil
	}
	defer syscall.CertCloseStore(store, 0) //nolint:errcheck // it was only read
	var certificate *syscall.CertContext
	for {
		if certificate, _ = syscall.CertEnumCertificatesInStore(store, certificate); certificate == nil {
			return roots
		}
		roots = append(roots, bytes.Clone(unsafe.Slice(certificate.EncodedCert, certificate.Length)))
	}
}
