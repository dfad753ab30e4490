package signer

import (
	"encoding/json"
	"fmt"
	"time"
	"unicode/utf16"

	"github.com/golang-jwt/jwt/v5"
	"github.com/google/uuid"
)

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

// CommonClaims are the registered claims, with the audience as the plain string that Azure's clients expect.
type CommonClaims struct {
	jwt.RegisteredClaims
	Audience string `json:"aud"`
}

// NewCommonClaims returns the claims of a token with a new id, valid between two times.
func NewCommonClaims(issuer, subject, audience string, from, until time.Time) CommonClaims {
	return CommonClaims{Audience: audience, RegisteredClaims: jwt.RegisteredClaims{
		ID: uuid.NewString(), Issuer: issuer, Subject: subject,
		IssuedAt: jwt.NewNumericDate(from), NotBefore: jwt.NewNumericDate(from), ExpiresAt: jwt.NewNumericDate(until),
	}}
}

// Expired reports whether the token's time is over.
func (c *CommonClaims) Expired(now time.Time) bool {
	return !now.Before(c.ExpiresAt.Time)
}

// Early reports whether the token's time has yet to come. That happens only when
// the clock has been set back, as a restore does.
func (c *CommonClaims) Early(now time.Time) bool {
	return now.Before(c.NotBefore.Time)
}

// FormatTime writes a token's time for the journal.
func FormatTime(t time.Time) string {
	return t.UTC().Format(time.RFC3339)
}

// ExpiredReason tells the journal that a credential expired, and by which clock.
func ExpiredReason(what string, expiry, now time.Time) string {
	return fmt.Sprintf("%s expired at %s, and the emulator's clock says %s", what, FormatTime(expiry), FormatTime(now))
}
