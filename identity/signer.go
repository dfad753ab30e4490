package identity

import (
	"bytes"
	"context"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"encoding/base32"
	"encoding/base64"
	"encoding/json"
	"encoding/pem"
	"errors"
	"fmt"
	"math/big"
	"slices"
	"strings"
	"sync"
	"time"
	"unicode/utf16"

	"github.com/golang-jwt/jwt/v5"
	"github.com/google/uuid"
	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/acre-emulator/acre/internal/store/keys"
)

// maxVerified bounds how many tokens are remembered as having a good signature.
const maxVerified = 1024

// errNotSigned reports a token that is malformed, altered or someone else's.
var errNotSigned = errors.New("the token was not signed by this instance")

// signer signs and verifies one family of tokens, whose claims have the type C.
type signer[C jwt.Claims] struct {
	generate func(context.Context) ([]byte, error)
	verified *lru.Cache[string, *C]

	mu  sync.Mutex
	key *signingKey
}

type signingKey struct {
	id      string
	private *rsa.PrivateKey
}

func newSigner[C jwt.Claims](config Config, name string) *signer[C] {
	verified, _ := lru.New[string, *C](maxVerified) // fails only for a size below 1
	return &signer[C]{verified: verified, generate: func(ctx context.Context) ([]byte, error) {
		return keys.Ensure(ctx, config.DB, name, func() ([]byte, error) {
			private, err := config.NewKey()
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
func (s *signer[C]) load(ctx context.Context) (*signingKey, error) {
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

func (s *signer[C]) sign(ctx context.Context, claims C) (string, error) {
	key, err := s.load(ctx)
	if err != nil {
		return "", err
	}
	token := jwt.NewWithClaims(jwt.SigningMethodRS256, portableClaims{claims})
	token.Header["kid"] = key.id
	return token.SignedString(key.private)
}

// verify returns the claims of a token that this signer signed, or errNotSigned.
// The claims are shared, and it is for the caller to check them.
func (s *signer[C]) verify(ctx context.Context, token string) (*C, error) {
	if claims, ok := s.verified.Get(token); ok {
		return claims, nil
	}
	key, err := s.load(ctx)
	if err != nil {
		return nil, err
	}
	claims := new(C)
	_, err = jwt.ParseWithClaims(token, any(claims).(jwt.Claims), func(parsed *jwt.Token) (any, error) {
		if parsed.Header["kid"] != key.id {
			return nil, errNotSigned
		}
		return &key.private.PublicKey, nil
	}, jwt.WithValidMethods([]string{"RS256"}), jwt.WithStrictDecoding(), jwt.WithoutClaimsValidation())
	if err != nil {
		return nil, errNotSigned
	}
	s.verified.Add(strings.Clone(token), claims)
	return claims, nil
}

// keySet is a JWKS (RFC 7517).
type keySet struct {
	Keys []publicKey `json:"keys"`
}

type publicKey struct {
	Type      string `json:"kty"`
	Use       string `json:"use"`
	Algorithm string `json:"alg"`
	ID        string `json:"kid"`
	Modulus   string `json:"n"`
	Exponent  string `json:"e"`
}

func (s *signer[C]) keySet(ctx context.Context) (keySet, error) {
	key, err := s.load(ctx)
	if err != nil {
		return keySet{}, err
	}
	return keySet{Keys: []publicKey{{
		Type: "RSA", Use: "sig", Algorithm: "RS256", ID: key.id,
		Modulus:  base64.RawURLEncoding.EncodeToString(key.private.N.Bytes()),
		Exponent: base64.RawURLEncoding.EncodeToString(big.NewInt(int64(key.private.E)).Bytes()),
	}}}, nil
}

// portableClaims encode to JSON whose base64 is the same in the URL and the standard
// alphabet, because the Go SDK decodes ACR's refresh tokens with the standard one.
// Only '>', '?', '~' and bytes above it can yield the two characters that differ.
type portableClaims struct{ jwt.Claims }

func (c portableClaims) MarshalJSON() ([]byte, error) {
	plain, err := json.Marshal(c.Claims)
	if err != nil {
		return nil, err
	}
	escaped := make([]byte, 0, len(plain))
	for _, r := range string(plain) {
		if r < '~' && r != '>' && r != '?' {
			escaped = append(escaped, byte(r))
			continue
		}
		for _, unit := range utf16.AppendRune(nil, r) {
			escaped = fmt.Appendf(escaped, `\u%04x`, unit)
		}
	}
	return escaped, nil
}

// commonClaims are the registered claims, with the audience as the plain string that Azure's clients expect.
type commonClaims struct {
	jwt.RegisteredClaims
	Audience string `json:"aud"`
}

func newCommonClaims(issuer, subject, audience string, from, until time.Time) commonClaims {
	return commonClaims{Audience: audience, RegisteredClaims: jwt.RegisteredClaims{
		ID: uuid.NewString(), Issuer: issuer, Subject: subject,
		IssuedAt: jwt.NewNumericDate(from), NotBefore: jwt.NewNumericDate(from), ExpiresAt: jwt.NewNumericDate(until),
	}}
}

func (c *commonClaims) expired(now time.Time) bool {
	return !now.Before(c.ExpiresAt.Time)
}

// early can be true only when the clock has been set back, as a restore does.
func (c *commonClaims) early(now time.Time) bool {
	return now.Before(c.NotBefore.Time)
}

func formatTime(t time.Time) string {
	return t.UTC().Format(time.RFC3339)
}
