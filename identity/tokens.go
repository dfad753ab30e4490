package identity

import (
	"context"
	"time"

	"github.com/acre-emulator/acre/identity/internal/entratoken"
)

// TokenFault is what is wrong with an Entra token.
type TokenFault = entratoken.TokenFault

// The faults that ARM tells apart.
const (
	Invalid       = entratoken.Invalid
	Expired       = entratoken.Expired
	WrongAudience = entratoken.WrongAudience
	WrongTenant   = entratoken.WrongTenant
)

// TokenError reports an Entra token that was refused.
type TokenError = entratoken.TokenError

// Token returns an Entra access token for a service principal or managed identity, with no
// check of credentials. The resource may be given as a scope that ends in /.default.
// An unknown client is [ErrNoPrincipal].
func (s *Service) Token(ctx context.Context, clientID, resource string) (token string, expires time.Time, err error) {
	return s.tokens.Token(ctx, clientID, resource)
}

// AuthenticateARM returns who an ARM request's bearer token belongs to, or a [*TokenError].
// Besides Azure's own audiences it accepts origin, the URL by which the client reached ARM.
// It notes the caller, or the reason for refusing, in the journal.
func (s *Service) AuthenticateARM(ctx context.Context, token, origin string) (Principal, error) {
	return s.tokens.AuthenticateARM(ctx, token, origin)
}
