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

// writeBundle joins the emulator's authorities to all that the client trusted before,
// because the variables that name a bundle replace the system's roots.
func writeBundle(path string, request Request) error {
	bundle := bytes.NewBufferString(request.Authorities.Local)
	if request.Mode == Proxied {
		bundle.WriteString(request.Authorities.Azure)
	}
	files := slices.Clone(systemBundles)
	for _, name := range []string{"SSL_CERT_FILE", "REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE", "NODE_EXTRA_CA_CERTS"} {
		files = append(files, request.Getenv(name))
	}
	trusted := platformRoots()
	for _, file := range files {
		text, _ := os.ReadFile(file) // most of them are not on any one machine
		for block, rest := pem.Decode(text); block != nil; block, rest = pem.Decode(rest) {
			if block.Type == "CERTIFICATE" {
				trusted = append(trusted, block.Bytes)
			}
		}
	}
	seen := map[string]bool{}
	for _, der := range trusted {
		if !seen[string(der)] && !madeByAcre(der) {
			bundle.Write(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der}))
		}
		seen[string(der)] = true
	}
	return atomicfile.Write(path, bundle.Bytes(), 0o644)
}

// madeByAcre spots the authorities in a bundle that an outer `acre run` or `acre env` left in the environment.
func madeByAcre(der []byte) bool {
	if !bytes.Contains(der, []byte("acre")) {
		return false
	}
	certificate, err := x509.ParseCertificate(der)
	return err == nil && slices.Equal(certificate.Subject.Organization, []string{"acre"})
}
