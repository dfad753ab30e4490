package entratoken

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/acre-emulator/acre/identity/internal/directory"
	"github.com/acre-emulator/acre/identity/internal/signer"
	"github.com/acre-emulator/acre/internal/base/guid"
	"github.com/acre-emulator/acre/internal/base/journal"
)

// TokenFault is what is wrong with an Entra token.
type TokenFault int

// The faults that ARM tells apart.
const (
	Invalid TokenFault = iota + 1
	Expired
	WrongAudience
	WrongTenant
)

// TokenError reports an Entra token that was refused.
type TokenError struct {
	Fault TokenFault
	// Audience, Issuer and Expiry are the token's own, as far as they could be read.
	Audience string
	Issuer   string
	Expiry   time.Time
	// Reason and Fix are for the journal, not for the wire.
	Reason string
	Fix    string
}

func (e *TokenError) Error() string { return e.Reason }

// SignInAgain is the fix for a token that is of no more use.
const SignInAgain = "sign in to this instance again: acre run -- az login"

// AuthenticateARM returns who an ARM request's bearer token belongs to, or a [*TokenError].
// Besides Azure's own audiences it accepts origin, the URL by which the client reached ARM.
// It notes the caller, or the reason for refusing, in the journal.
func (i *Issuer) AuthenticateARM(ctx context.Context, token, origin string) (directory.Principal, error) {
	return i.Authenticate(ctx, token, armAudience, func(audience string) bool {
		return IsARMAudience(audience) || SameResource(audience, origin)
	})
}

// Authenticate is [Issuer.AuthenticateARM] for any API. A refusal names wanted as the audience to ask for.
func (i *Issuer) Authenticate(ctx context.Context, token, wanted string, accepts func(audience string) bool) (directory.Principal, error) {
	p, claims, err := i.Verify(ctx, token, AccessIssuer)
	if err == nil && !accepts(claims.Audience) {
		err = WrongAudienceError(p, claims, wanted)
	}
	if fault, ok := errors.AsType[*TokenError](err); ok {
		journal.From(ctx).Deny(fault.Reason, fault.Fix)
	}
	if err != nil {
		return directory.Principal{}, err
	}
	return p, nil
}

// Verify checks all of a token but its audience. Refusals are a [*TokenError].
func (i *Issuer) Verify(ctx context.Context, token, issuer string) (directory.Principal, *Claims, error) {
	claims, err := i.signer.Verify(ctx, token)
	if errors.Is(err, signer.ErrNotSigned) {
		return directory.Principal{}, nil, foreignToken(token)
	}
	if err != nil {
		return directory.Principal{}, nil, err
	}
	if claims.Issuer != issuer || claims.AppID == "" { // an ID token names no client
		return directory.Principal{}, nil, claims.fault(Invalid, "access, refresh and ID tokens cannot stand in for each other", "send the kind of token that the request calls for")
	}
	p, err := i.directory.Principal(ctx, claims.ObjectID)
	if errors.Is(err, directory.ErrNoPrincipal) {
		return directory.Principal{}, nil, claims.fault(Invalid, "the token's principal "+claims.ObjectID+" has been deleted", SignInAgain)
	}
	if err != nil {
		return directory.Principal{}, nil, err
	}
	journal.From(ctx).Caller = p.Name
	switch now := i.now(); {
	case claims.Expired(now):
		return directory.Principal{}, nil, claims.fault(Expired, signer.ExpiredReason(p.Name+"'s Entra token", claims.ExpiresAt.Time, now), SignInAgain)
	case claims.Early(now):
		return directory.Principal{}, nil, claims.fault(Invalid, p.Name+"'s Entra token is not valid until "+signer.FormatTime(claims.NotBefore.Time), SignInAgain)
	}
	return p, claims, nil
}

// IsForeign reports whether a token is known not to bear this instance's signature.
func (i *Issuer) IsForeign(ctx context.Context, token string) bool {
	_, err := i.signer.Verify(ctx, token)
	return errors.Is(err, signer.ErrNotSigned)
}

// foreignToken explains a token that this instance did not sign. It trusts nothing in it.
func foreignToken(token string) *TokenError {
	var claims Claims
	if signer.ParseUnverified(token, &claims) == nil {
		tenant, ok := strings.CutPrefix(strings.TrimSuffix(claims.Issuer, "/"), issuerPrefix)
		if ok && guid.Valid(tenant) && tenant != directory.DefaultTenantID {
			return &TokenError{Fault: WrongTenant, Issuer: claims.Issuer, Reason: "the token is from another tenant, " + tenant, Fix: SignInAgain}
		}
	}
	return &TokenError{Fault: Invalid, Reason: signer.ErrNotSigned.Error(), Fix: SignInAgain}
}

// WrongAudienceError refuses p's token because it is not for the wanted audience.
func WrongAudienceError(p directory.Principal, claims *Claims, wanted string) *TokenError {
	return claims.fault(WrongAudience,
		fmt.Sprintf("%s's token is for %q, not for %s", p.Name, claims.Audience, wanted),
		"ask for the scope "+wanted+DefaultScopeSuffix)
}

func (c *Claims) fault(fault TokenFault, reason, fix string) *TokenError {
	return &TokenError{Fault: fault, Audience: c.Audience, Issuer: c.Issuer, Expiry: c.ExpiresAt.UTC(), Reason: reason, Fix: fix}
}
