package entra

import (
	"context"
	"crypto/rsa"
	"crypto/x509"
	"errors"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"github.com/acre-emulator/acre/identity/internal/directory"
	"github.com/acre-emulator/acre/identity/internal/entratoken"
	"github.com/acre-emulator/acre/identity/internal/signer"
	"github.com/acre-emulator/acre/internal/base/guid"
	"github.com/acre-emulator/acre/internal/base/shell"
	"github.com/acre-emulator/acre/internal/store/resources"
)

const jwtBearerAssertion = "urn:ietf:params:oauth:client-assertion-type:jwt-bearer"

// checkAssertion verifies a JWT that a client signed with its own certificate, or got from a federated issuer.
func (s *Server) checkAssertion(r *request, p directory.Principal, assertion string) error {
	if r.form.Get("client_assertion_type") != jwtBearerAssertion {
		return missingParameter("client_assertion_type")
	}
	var claims jwt.RegisteredClaims
	if signer.ParseUnverified(assertion, &claims) != nil {
		return invalidClient(50027, "JWT token is invalid or malformed.").fixedBy("send a signed JWT as client_assertion")
	}
	var err error
	if guid.Valid(claims.Issuer) {
		err = s.checkCertificateAssertion(r, p, assertion, claims)
	} else {
		err = s.checkFederatedAssertion(r.Context(), p, assertion, claims)
	}
	if err != nil {
		return err
	}
	// Whoever made the assertion may know nothing of the emulator's clock.
	if !validAt(claims, s.config.ClientNow()) && !validAt(claims, s.now()) {
		return invalidClient(700024, "Client assertion is not within its valid time range.").fixedBy("send a new assertion, with an exp claim")
	}
	return nil
}

func validAt(claims jwt.RegisteredClaims, now time.Time) bool {
	return claims.ExpiresAt != nil && now.Before(claims.ExpiresAt.Time) &&
		(claims.NotBefore == nil || !now.Add(directory.ClockSkew).Before(claims.NotBefore.Time))
}

func signedBy(assertion string, key *rsa.PublicKey) bool {
	_, err := jwt.Parse(assertion, func(*jwt.Token) (any, error) { return key, nil },
		jwt.WithValidMethods([]string{"RS256", "PS256"}), jwt.WithoutClaimsValidation())
	return err == nil
}

func (s *Server) checkCertificateAssertion(r *request, p directory.Principal, assertion string, claims jwt.RegisteredClaims) error {
	if !strings.EqualFold(claims.Issuer, p.ClientID) || !strings.EqualFold(claims.Subject, p.ClientID) {
		return invalidClient(700021, "Client assertion application identifier doesn't match 'client_id' parameter.").
			fixedBy("set iss and sub to the client id")
	}
	if !slices.ContainsFunc(claims.Audience, r.isOwnAuthority) {
		return invalidClient(700023, "Client assertion audience claim does not match Realm issuer.").fixedBy("set aud to the token endpoint")
	}
	app, err := s.directory.Application(r.Context(), p.ClientID)
	if errors.Is(err, directory.ErrNoApplication) {
		app = new(directory.Application)
	} else if err != nil {
		return err
	}
	// Clients name their certificate in x5t, x5t#S256 or kid. The signature settles it either way.
	problem := "The key was not found."
	for _, known := range app.Certificates {
		certificate, err := x509.ParseCertificate(known.DER)
		if err != nil {
			return err
		}
		if key, ok := certificate.PublicKey.(*rsa.PublicKey); ok && signedBy(assertion, key) {
			if s.directory.InForce(known.Credential) {
				return nil
			}
			problem = "The key used is expired."
		}
	}
	return invalidClient(700027, "Client assertion contains an invalid signature. [Reason - %s]", problem).
		fixedBy("az ad sp credential reset --id " + p.ClientID + " --append --cert @CERTIFICATE.pem")
}

func (r *request) isOwnAuthority(audience string) bool {
	parsed, err := url.Parse(audience)
	if err != nil {
		return false
	}
	authority, _, _ := strings.Cut(strings.TrimLeft(parsed.Path, "/"), "/")
	return r.isOwnHost(parsed.Host) && entratoken.IsOurAuthority(authority)
}

func (s *Server) checkFederatedAssertion(ctx context.Context, p directory.Principal, assertion string, claims jwt.RegisteredClaims) error {
	trusts, err := s.federatedCredentials(ctx, p)
	if err != nil {
		return err
	}
	fix := "az ad app federated-credential create --id " + p.ClientID + " --parameters FILE"
	if p.Kind == directory.ManagedIdentity {
		fix = "az identity federated-credential create --identity-name " + shell.Word(p.Name) + " -g GROUP -n NAME --issuer ISSUER --subject SUBJECT"
	}
	if len(trusts) == 0 {
		return invalidClient(70025, "The client '%s' has no configured federated identity credentials.", p.ClientID).fixedBy(fix)
	}
	type trust = resources.FederatedCredentialProperties
	const noMatch = "No matching federated identity record found for presented assertion %s '%.600s'."
	if trusts = slices.DeleteFunc(trusts, func(t trust) bool { return t.Issuer != claims.Issuer }); len(trusts) == 0 {
		return invalidClient(700211, noMatch, "issuer", claims.Issuer).fixedBy(fix)
	}
	if trusts = slices.DeleteFunc(trusts, func(t trust) bool { return t.Subject != claims.Subject }); len(trusts) == 0 {
		return invalidClient(700213, noMatch, "subject", claims.Subject).fixedBy(fix)
	}
	presented := func(audience string) bool { return slices.Contains(claims.Audience, audience) }
	if !slices.ContainsFunc(trusts, func(t trust) bool { return slices.ContainsFunc(t.Audiences, presented) }) {
		return invalidClient(700212, noMatch, "audience", strings.Join(claims.Audience, " ")).fixedBy(fix)
	}
	// Only now is the issuer known to be one that the tenant chose, and so safe to call.
	keys, err := s.issuerKeys(ctx, claims.Issuer)
	if err != nil {
		return invalidClient(50166, "Request to External OIDC endpoint failed: %v.", err).
			fixedBy("make the issuer's discovery document and keys reachable from the emulator")
	}
	if !slices.ContainsFunc(keys, func(key *rsa.PublicKey) bool { return signedBy(assertion, key) }) {
		return invalidClient(700027, "Client assertion failed signature validation.").fixedBy("send an RS256 token signed by a key that the issuer publishes")
	}
	return nil
}

func (s *Server) federatedCredentials(ctx context.Context, p directory.Principal) ([]resources.FederatedCredentialProperties, error) {
	var trusts []resources.FederatedCredentialProperties
	if p.Kind == directory.ManagedIdentity {
		stored, err := resources.FederatedCredentials.List(ctx, s.config.Resources, directory.ResourcePath(p))
		for _, resource := range stored {
			trusts = append(trusts, resource.Properties)
		}
		return trusts, err
	}
	app, err := s.directory.Application(ctx, p.ClientID)
	if errors.Is(err, directory.ErrNoApplication) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	for _, credential := range app.Federated {
		trusts = append(trusts, credential.FederatedCredentialProperties)
	}
	return trusts, nil
}
