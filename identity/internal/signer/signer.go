// Package signer signs and verifies JWTs with a key that it keeps in the database.
package signer

import (
	"bytes"
	"context"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"encoding/base32"
	"encoding/base64"
	"encoding/pem"
	"errors"
	"fmt"
	"math/big"
	"slices"
	"strings"
	"sync"

	"github.com/golang-jwt/jwt/v5"
	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/acre-emulator/acre/internal/store/keys"
	"github.com/acre-emulator/acre/internal/store/sqldb"
)

// maxVerified bounds how many tokens are remembered as having a good signature.
const maxVerified = 1024

// ErrNotSigned reports a token that is malformed, altered or someone else's.
var ErrNotSigned = errors.New("the token was not signed by this instance")

// Signer signs and verifies one family of tokens, whose claims have the type C.
type Signer[C jwt.Claims] struct {
	generate func(context.Context) ([]byte, error)
	verified *lru.Cache[string, *C]

	mu  sync.Mutex
	key *signingKey
}

type signingKey struct {
	id      string
	private *rsa.PrivateKey
}

// New returns a signer whose key is stored under name. It calls newKey if there is none when one is first needed.
func New[C jwt.Claims](db *sqldb.DB, name string, newKey func() (*rsa.PrivateKey, error)) *Signer[C] {
	verified, _ := lru.New[string, *C](maxVerified) // fails only for a size below 1
	return &Signer[C]{verified: verified, generate: func(ctx context.Context) ([]byte, error) {
		return keys.Ensure(ctx, db, name, func() ([]byte, error) {
			private, err := newKey()
			if err != nil {
				return nil, err
			}
			return pem.EncodeToMemory(&pem.Block{
				Type: "RSA PRIVATE KEY", Headers: map[string]string{"kid": newKeyID()}, Bytes: x509.MarshalPKCS1PrivateKey(private),
			}), nil
		})
	}}
}

// newKeyID has the form of ACR's: twelve groups of four base32 characters.
func newKeyID() string {
	random := make([]byte, 30)
	rand.Read(random)
	groups := slices.Collect(slices.Chunk(base32.StdEncoding.AppendEncode(nil, random), 4))
	return string(bytes.Join(groups, []byte(":")))
}

// load makes the key on first use, which keeps its cost out of start-up.
func (s *Signer[C]) load(ctx context.Context) (*signingKey, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.key != nil {
		return s.key, nil
	}
	stored, err := s.generate(ctx)
	if err != nil {
		return nil, err
	}
	block, _ := pem.Decode(stored)
	if block == nil {
		return nil, errors.New("the stored signing key is not PEM")
	}
	private, err := x509.ParsePKCS1PrivateKey(block.Bytes)
	if err != nil {
		return nil, fmt.Errorf("read signing key: %w", err)
	}
	s.key = &signingKey{id: block.Headers["kid"], private: private}
	return s.key, nil
}

// Sign returns an RS256 token with those claims.
func (s *Signer[C]) Sign(ctx context.Context, claims C) (string, error) {
	key, err := s.load(ctx)
	if err != nil {
		return "", err
	}
	token := jwt.NewWithClaims(jwt.SigningMethodRS256, portableClaims{claims})
	token.Header["kid"] = key.id
	return token.SignedString(key.private)
}

// Verify returns the claims of a token that this signer signed, or [ErrNotSigned].
// The claims are shared, and it is for the caller to check them.
func (s *Signer[C]) Verify(ctx context.Context, token string) (*C, error) {
	if claims, ok := s.verified.Get(token); ok {
		return claims, nil
	}
	if checkLimits(token) != nil {
		return nil, ErrNotSigned
	}
	key, err := s.load(ctx)
	if err != nil {
		return nil, err
	}
	claims := new(C)
	_, err = jwt.ParseWithClaims(token, any(claims).(jwt.Claims), func(parsed *jwt.Token) (any, error) {
		if parsed.Header["kid"] != key.id {
			return nil, ErrNotSigned
		}
		return &key.private.PublicKey, nil
	}, jwt.WithValidMethods([]string{"RS256"}), jwt.WithStrictDecoding(), jwt.WithoutClaimsValidation())
	if err != nil {
		return nil, ErrNotSigned
	}
	s.verified.Add(strings.Clone(token), claims)
	return claims, nil
}

// KeySet is a JWKS (RFC 7517).
type KeySet struct {
	Keys []PublicKey `json:"keys"`
}

// PublicKey is an RSA key in a [KeySet].
type PublicKey struct {
	Type      string `json:"kty"`
	Use       string `json:"use"`
	Algorithm string `json:"alg"`
	ID        string `json:"kid"`
	Modulus   string `json:"n"`
	Exponent  string `json:"e"`
}

// KeySet returns the public key that verifies this signer's tokens.
func (s *Signer[C]) KeySet(ctx context.Context) (KeySet, error) {
	key, err := s.load(ctx)
	if err != nil {
		return KeySet{}, err
	}
	return KeySet{Keys: []PublicKey{{
		Type: "RSA", Use: "sig", Algorithm: "RS256", ID: key.id,
		Modulus:  base64.RawURLEncoding.EncodeToString(key.private.N.Bytes()),
		Exponent: base64.RawURLEncoding.EncodeToString(big.NewInt(int64(key.private.E)).Bytes()),
	}}}, nil
}
