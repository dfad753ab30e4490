package clientenv

import (
	"bytes"
	"crypto/x509"
	"encoding/pem"
	"os"
	"slices"

	"github.com/acre-emulator/acre/internal/base/atomicfile"
)

// systemBundles are where Linux distributions, the BSDs and macOS keep their roots as PEM.
var systemBundles = []string{
	"/etc/ssl/certs/ca-certificates.crt",
	"/etc/pki/tls/certs/ca-bundle.crt",
	"/etc/ssl/ca-bundle.pem",
	"/etc/ssl/cert.pem",
	"/usr/local/etc/ssl/cert.pem",
}

// writeTrust writes the roots as a PEM bundle and as a JVM's trust store.
func writeTrust(bundlePath, storePath string, request Request) error {
	trusted := roots(request)
	var bundle []byte
	for _, der := range trusted {
		bundle = append(bundle, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der})...)
	}
	if _, err := os.Stat(storePath); err == nil {
		if before, _ := os.ReadFile(bundlePath); bytes.Equal(before, bundle) {
			return nil
		}
	}
	if err := writeTrustStore(storePath, trusted); err != nil {
		return err
	}
	return atomicfile.Write(bundlePath, bundle, 0o644)
}

func certificates(text []byte) (all [][]byte) {
	for block, rest := pem.Decode(text); block != nil; block, rest = pem.Decode(rest) {
		if block.Type == "CERTIFICATE" {
			all = append(all, block.Bytes)
		}
	}
	return all
}

// roots joins the emulator's authorities to all that the client trusted before,
// because the variables that name a bundle replace the system's roots.
func roots(request Request) [][]byte {
	all := certificates([]byte(request.Authorities.Local))
	if request.Mode == Proxied {
		all = append(all, certificates([]byte(request.Authorities.Azure))...)
	}
	files := slices.Clone(systemBundles)
	for _, name := range []string{"SSL_CERT_FILE", "REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE", "NODE_EXTRA_CA_CERTS"} {
		files = append(files, request.Getenv(name))
	}
	trusted := platformRoots()
	for _, file := range files {
		text, _ := os.ReadFile(file) // most of them are not on any one machine
		trusted = append(trusted, certificates(text)...)
	}
	seen := map[string]bool{}
	for _, der := range trusted {
		if !seen[string(der)] && !madeByAcre(der) {
			all = append(all, der)
		}
		seen[string(der)] = true
	}
	return all
}

// madeByAcre spots the authorities in a bundle that an outer `acre run` or `acre env` left in the environment.
func madeByAcre(der []byte) bool {
	if !bytes.Contains(der, []byte("acre")) {
		return false
	}
	certificate, err := x509.ParseCertificate(der)
	return err == nil && slices.Equal(certificate.Subject.Organization, []string{"acre"})
}
