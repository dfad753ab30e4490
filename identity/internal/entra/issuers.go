package entra

import (
	"context"
	"crypto/rsa"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"io"
	"math/big"
	"net/http"
	"strings"
	"time"

	"github.com/acre-emulator/acre/identity/internal/signer"
	"github.com/acre-emulator/acre/internal/base/hosts"
	"github.com/acre-emulator/acre/internal/base/wire"
)

const (
	issuerTimeout  = 10 * time.Second
	maxIssuerBytes = 1 << 20
	// maxIssuerKeys is as many as Entra reads.
	maxIssuerKeys = 100
	// maxModulusBytes keeps an absurd key from tying up the processor.
	maxModulusBytes = 1024
)

// issuerKeys fetches the RSA keys of an outside OpenID issuer. They are not cached, so a rotation holds at once.
func (s *Server) issuerKeys(ctx context.Context, issuer string) ([]*rsa.PublicKey, error) {
	ctx, cancel := context.WithTimeout(ctx, issuerTimeout)
	defer cancel()
	var configuration struct {
		JWKSURI string `json:"jwks_uri"`
	}
	if err := s.fetchJSON(ctx, strings.TrimSuffix(issuer, "/")+"/.well-known/openid-configuration", &configuration); err != nil {
		return nil, err
	}
	var set signer.KeySet
	if err := s.fetchJSON(ctx, configuration.JWKSURI, &set); err != nil {
		return nil, err
	}
	var keys []*rsa.PublicKey
	for _, key := range set.Keys[:min(len(set.Keys), maxIssuerKeys)] {
		modulus, modulusErr := base64.RawURLEncoding.DecodeString(strings.TrimRight(key.Modulus, "="))
		exponent, exponentErr := base64.RawURLEncoding.DecodeString(strings.TrimRight(key.Exponent, "="))
		if key.Type == "RSA" && modulusErr == nil && exponentErr == nil && len(modulus) <= maxModulusBytes && len(exponent) <= 4 {
			keys = append(keys, &rsa.PublicKey{N: new(big.Int).SetBytes(modulus), E: int(new(big.Int).SetBytes(exponent).Int64())})
		}
	}
	return keys, nil
}

func (s *Server) fetchJSON(ctx context.Context, address string, target any) error {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, address, nil)
	if err != nil {
		return err
	}
	if request.URL.Scheme != "https" && !hosts.IsLoopback(request.URL.Host) {
		return fmt.Errorf("%.200q is neither HTTPS nor on loopback", address)
	}
	response, err := s.config.HTTPClient.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return fmt.Errorf("%s answered %d", address, response.StatusCode)
	}
	body, err := io.ReadAll(io.LimitReader(response.Body, maxIssuerBytes))
	if err != nil {
		return err
	}
	if wire.CheckJSON(body) != nil || json.Unmarshal(body, target) != nil {
		return fmt.Errorf("%s did not answer with the expected JSON", address)
	}
	return nil
}
