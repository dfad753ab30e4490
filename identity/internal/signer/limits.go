package signer

import (
	"encoding/base64"
	"strings"

	"github.com/golang-jwt/jwt/v5"

	"github.com/acre-emulator/acre/internal/base/wire"
)

// ParseUnverified reads the claims of anyone's token, within the limits on a request's JSON.
func ParseUnverified(token string, claims jwt.Claims) error {
	if err := checkLimits(token); err != nil {
		return err
	}
	_, _, err := jwt.NewParser().ParseUnverified(token, claims)
	return err
}

// checkLimits comes first because a token's header and claims are decoded before its signature is checked.
func checkLimits(token string) error {
	header, rest, _ := strings.Cut(token, ".")
	claims, _, _ := strings.Cut(rest, ".")
	for _, segment := range []string{header, claims} {
		text, err := base64.RawURLEncoding.DecodeString(segment)
		if err != nil {
			return err
		}
		if err := wire.CheckJSON(text); err != nil {
			return err
		}
	}
	return nil
}
