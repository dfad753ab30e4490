package certs

import (
	"context"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"fmt"
	"net"
	"time"

	"github.com/acre-emulator/acre/internal/store/keys"
	"github.com/acre-emulator/acre/internal/store/sqldb"
)

const (
	authorityLifetime = 30 * 365 * 24 * time.Hour
	// leafLifetime is well under the 825 days that macOS accepts.
	leafLifetime = 90 * 24 * time.Hour
	// backdating allows for a client whose clock is behind.
	backdating = 24 * time.Hour
)

// constraints are the only names that an authority's signature is good for.
type constraints struct {
	domains  []string
	loopback bool
}

type authority struct {
	pair tls.Certificate
}

// loadAuthority returns the authority stored under keyName, making it on first use.
func loadAuthority(ctx context.Context, db *sqldb.DB, keyName, title string, limits constraints) (*authority, error) {
	stored, err := keys.Ensure(ctx, db, keyName, func() ([]byte, error) { return newAuthorityPEM(title, limits) })
	if err != nil {
		return nil, err
	}
	pair, err := tls.X509KeyPair(stored, stored)
	if err != nil {
		return nil, fmt.Errorf("parse %s: %w", keyName, err)
	}
	return &authority{pair}, nil
}

func newAuthorityPEM(title string, limits constraints) ([]byte, error) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return nil, err
	}
	now := time.Now()
	template := &x509.Certificate{
		// Trust stores look authorities up by subject, so no two may share one.
		Subject:                     pkix.Name{Organization: []string{"acre"}, CommonName: title + " " + rand.Text()[:8]},
		NotBefore:                   now.Add(-backdating),
		NotAfter:                    now.Add(authorityLifetime),
		KeyUsage:                    x509.KeyUsageCertSign | x509.KeyUsageCRLSign,
		ExtKeyUsage:                 []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth},
		BasicConstraintsValid:       true,
		IsCA:                        true,
		MaxPathLenZero:              true,
		PermittedDNSDomainsCritical: true,
		PermittedDNSDomains:         limits.domains,
	}
	// A kind of name that the constraints do not mention is unrestricted.
	if limits.loopback {
		template.PermittedIPRanges = []*net.IPNet{
			{IP: net.IP{127, 0, 0, 0}, Mask: net.CIDRMask(8, 32)},
			{IP: net.IPv6loopback, Mask: net.CIDRMask(128, 128)},
		}
	} else {
		template.ExcludedIPRanges = []*net.IPNet{
			{IP: net.IP{0, 0, 0, 0}, Mask: net.CIDRMask(0, 32)},
			{IP: net.IPv6zero, Mask: net.CIDRMask(0, 128)},
		}
	}
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	if err != nil {
		return nil, err
	}
	private, err := x509.MarshalPKCS8PrivateKey(key)
	if err != nil {
		return nil, err
	}
	return append(encodeCertificate(certificate), pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: private})...), nil
}

func encodeCertificate(der []byte) []byte {
	return pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der})
}

// mint signs a server certificate, with a key of its own, for host names and IP addresses.
func (a *authority) mint(now time.Time, names ...string) (*tls.Certificate, error) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return nil, err
	}
	template := &x509.Certificate{
		Subject:               pkix.Name{Organization: []string{"acre"}},
		NotBefore:             now.Add(-backdating),
		NotAfter:              now.Add(leafLifetime),
		KeyUsage:              x509.KeyUsageDigitalSignature,
		ExtKeyUsage:           []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth},
		BasicConstraintsValid: true,
	}
	for _, name := range names {
		if ip := net.ParseIP(name); ip != nil {
			template.IPAddresses = append(template.IPAddresses, ip)
		} else {
			template.DNSNames = append(template.DNSNames, name)
		}
	}
	der, err := x509.CreateCertificate(rand.Reader, template, a.pair.Leaf, key.Public(), a.pair.PrivateKey)
	if err != nil {
		return nil, fmt.Errorf("mint a certificate for %q: %w", names, err)
	}
	leaf, err := x509.ParseCertificate(der)
	if err != nil {
		return nil, err
	}
	return &tls.Certificate{Certificate: [][]byte{der}, PrivateKey: key, Leaf: leaf}, nil
}
