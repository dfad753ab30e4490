package entra

import (
	"cmp"
	"encoding/base64"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/acre-emulator/acre/identity/internal/directory"
	"github.com/acre-emulator/acre/identity/internal/entratoken"
	"github.com/acre-emulator/acre/identity/internal/signer"
	"github.com/acre-emulator/acre/internal/base/journal"
	"github.com/acre-emulator/acre/internal/base/wire"
)

const maxScopeLength = 2048

var openIDScopes = []string{"openid", "profile", "email", "offline_access"}

// target is what a client wants a token for.
type target struct {
	Resource string `json:"resource"`
	// Scopes are as the client spelt them. A request for a resource has none.
	Scopes []string `json:"scopes"`
}

// readTarget reads the scope parameter or, outside v2.0, the resource parameter.
// The resource is empty if the client named none.
func (r *request) readTarget(parameters url.Values) (target, error) {
	resource, scope := parameters.Get("resource"), parameters.Get("scope")
	switch {
	case len(resource)+len(scope) > maxScopeLength:
		return target{}, malformedRequest("the scope is too long")
	case r.v2 && resource != "":
		return target{}, oauthError("invalid_request", 901002, "The 'resource' request parameter is not supported.")
	case resource != "" || (!r.v2 && r.authority != entratoken.ADFSAuthority):
		return target{Resource: resource}, nil
	}
	t := target{Scopes: strings.Fields(scope)}
	for _, scope := range t.Scopes {
		if slices.Contains(openIDScopes, scope) {
			continue
		}
		resource := entratoken.GraphAudience // which a bare scope such as User.Read belongs to
		if end := strings.LastIndexByte(scope, '/'); end > 0 {
			resource = scope[:end]
		}
		if t.Resource != "" && t.Resource != resource {
			return t, oauthError("invalid_scope", 28000, "Provided value for the input parameter scope is not valid because it contains more than one resource.")
		}
		t.Resource = resource
	}
	return t, nil
}

// grant is the outcome of a sign-in.
type grant struct {
	principal directory.Principal
	clientID  string
	target    target
	nonce     string
}

func (s *Server) token(w http.ResponseWriter, r *request) error {
	if err := require(r.form, "grant_type"); err != nil {
		return err
	}
	var redeem func(*request, client, target) (grant, error)
	switch grantType := r.form.Get("grant_type"); grantType {
	case "client_credentials":
		redeem = s.clientCredentials
	case "password":
		redeem = s.password
	case "refresh_token":
		redeem = s.refresh
	case "authorization_code":
		redeem = s.redeemAuthorizationCode
	case "device_code", "urn:ietf:params:oauth:grant-type:device_code":
		redeem = s.redeemDeviceCode
	default:
		return oauthError("unsupported_grant_type", 70003, "The app requested an unsupported grant type '%.64s'.", grantType)
	}
	target, err := r.readTarget(r.form)
	if err != nil {
		return err
	}
	client, err := s.identifyClient(r)
	if err != nil {
		return err
	}
	grant, err := redeem(r, client, target)
	if err != nil {
		return err
	}
	journal.From(r.Context()).Caller = grant.principal.Name
	return s.writeTokens(w, r, grant)
}

func (s *Server) clientCredentials(r *request, client client, target target) (grant, error) {
	if !client.authenticated {
		return grant{}, invalidClient(7000216, "'client_assertion', 'client_secret' or 'request' is required for the 'client_credentials' grant type.")
	}
	if target.Resource == "" && (r.v2 || r.authority == entratoken.ADFSAuthority) {
		return grant{}, missingParameter("scope")
	}
	for _, scope := range target.Scopes {
		if !slices.Contains(openIDScopes, scope) && !strings.HasSuffix(scope, entratoken.DefaultScopeSuffix) {
			return grant{}, oauthError("invalid_scope", 1002012,
				"The provided value for scope %.200s is not valid. Client credential flows must have a scope value with /.default suffixed to the resource identifier (application ID URI).", scope)
		}
	}
	return grant{principal: client.principal, clientID: client.id, target: target}, nil
}

func (s *Server) password(r *request, client client, target target) (grant, error) {
	if err := require(r.form, "username", "password"); err != nil {
		return grant{}, err
	}
	user, err := s.checkUser(r, r.form.Get("username"), r.form.Get("password"))
	return grant{principal: user, clientID: client.id, target: target}, err
}

func (s *Server) checkUser(r *request, name, password string) (directory.Principal, error) {
	const fix = "use the userName and userPassword that `acre status --json` prints"
	if !strings.EqualFold(name, directory.DefaultUserName) {
		return directory.Principal{}, invalidGrant(50034, "The user account does not exist in the %s directory.", directory.DefaultTenantDomain).fixedBy(fix)
	}
	journal.From(r.Context()).Caller = directory.DefaultUserName
	known, err := s.directory.UserPassword(r.Context())
	if err != nil {
		return directory.Principal{}, err
	}
	if !directory.SameSecret(known, password) {
		return directory.Principal{}, invalidGrant(50126, "Error validating credentials due to invalid username or password.").fixedBy(fix)
	}
	return s.directory.Principal(r.Context(), directory.DefaultUserObjectID)
}

func (s *Server) refresh(r *request, client client, target target) (grant, error) {
	if err := require(r.form, "refresh_token"); err != nil {
		return grant{}, err
	}
	user, claims, err := s.tokens.Verify(r.Context(), r.form.Get("refresh_token"), entratoken.RefreshIssuer)
	if fault, ok := errors.AsType[*entratoken.TokenError](err); ok {
		if fault.Fault == entratoken.Expired {
			return grant{}, invalidGrant(700082, "The refresh token has expired due to inactivity: %s.", fault.Reason)
		}
		return grant{}, invalidGrant(9002313, "Invalid request. Request is malformed or invalid: %s.", fault.Reason)
	}
	if err != nil {
		return grant{}, err
	}
	// Microsoft's own tools share their refresh tokens.
	if claims.AppID != client.id && (!isMicrosoftClient(claims.AppID) || !isMicrosoftClient(client.id)) {
		return grant{}, issuedToAnotherClient()
	}
	target.Resource = cmp.Or(target.Resource, claims.Audience)
	return grant{principal: user, clientID: client.id, target: target}, nil
}

func issuedToAnotherClient() *entraError {
	return invalidGrant(70000, "Provided grant is invalid or malformed: it was issued to another client.")
}

// tokenResponse has its numbers as numbers in v2.0, and as strings in v1.
type tokenResponse struct {
	TokenType    string `json:"token_type"`
	Scope        string `json:"scope,omitempty"`
	ExpiresIn    any    `json:"expires_in"`
	ExtExpiresIn any    `json:"ext_expires_in"`
	ExpiresOn    string `json:"expires_on,omitempty"`
	NotBefore    string `json:"not_before,omitempty"`
	Resource     string `json:"resource,omitempty"`
	ClientID     string `json:"client_id,omitempty"`
	AccessToken  string `json:"access_token"`
	RefreshToken string `json:"refresh_token,omitempty"`
	IDToken      string `json:"id_token,omitempty"`
	ClientInfo   string `json:"client_info,omitempty"`
}

// secondsLeft is what Entra reports for a new token: one second less than its lifetime.
const secondsLeft = int64(entratoken.AccessLifetime)/1e9 - 1

// v1Response dates the token by the client's clock, since the client will compare the two.
func (s *Server) v1Response(accessToken, resource string) tokenResponse {
	now, left := s.config.ClientNow().Unix(), strconv.FormatInt(secondsLeft, 10)
	return tokenResponse{
		TokenType: "Bearer", AccessToken: accessToken, Resource: resource, ExpiresIn: left, ExtExpiresIn: left,
		ExpiresOn: strconv.FormatInt(now+secondsLeft, 10), NotBefore: strconv.FormatInt(now-int64(directory.ClockSkew.Seconds()), 10),
	}
}

func (s *Server) writeTokens(w http.ResponseWriter, r *request, g grant) error {
	claims := s.tokens.AccessClaims(g.principal, g.clientID, cmp.Or(g.target.Resource, entratoken.GraphAudience))
	claims.OwnAudience = entratoken.SameResource(claims.Audience, wire.Origin(r.Request)) && !isAzureURL(claims.Audience)
	accessToken, err := s.tokens.Sign(r.Context(), claims)
	if err != nil {
		return err
	}
	response := tokenResponse{TokenType: "Bearer", AccessToken: accessToken, ExpiresIn: secondsLeft, ExtExpiresIn: secondsLeft}
	if !r.v2 && r.authority != entratoken.ADFSAuthority {
		response = s.v1Response(accessToken, claims.Audience)
	}
	if g.principal.Kind == directory.User {
		if err := s.addUserTokens(r, &response, g, claims); err != nil {
			return err
		}
	}
	return wire.WriteJSON(w, http.StatusOK, response)
}

// addUserTokens adds the refresh and ID tokens, which in v2.0 must be asked for.
func (s *Server) addUserTokens(r *request, response *tokenResponse, g grant, access entratoken.Claims) (err error) {
	asked := func(scope string) bool { return !r.v2 || slices.Contains(g.target.Scopes, scope) }
	response.Scope = strings.Join(g.target.Scopes, " ")
	response.ClientInfo = base64.RawURLEncoding.EncodeToString(fmt.Appendf(nil, `{"uid":%q,"utid":%q}`, g.principal.ObjectID, directory.DefaultTenantID))
	if asked("offline_access") {
		refresh, now := access, s.now()
		refresh.CommonClaims = signer.NewCommonClaims(entratoken.RefreshIssuer, access.Subject, access.Audience, now.Add(-directory.ClockSkew), now.Add(entratoken.RefreshLifetime))
		if response.RefreshToken, err = s.tokens.Sign(r.Context(), refresh); err != nil {
			return err
		}
	}
	if asked("openid") {
		// MSAL checks an ID token against its own clock.
		now := s.config.ClientNow()
		id := entratoken.Claims{
			CommonClaims: signer.NewCommonClaims(r.issuer(), access.Subject, cmp.Or(r.form.Get("client_id"), g.clientID), now.Add(-directory.ClockSkew), now.Add(entratoken.AccessLifetime)),
			TenantID:     directory.DefaultTenantID, ObjectID: access.ObjectID, Version: "1.0", Nonce: g.nonce,
			Name: access.Name, UPN: access.UPN, UniqueName: access.UPN, PreferredUsername: access.UPN,
		}
		if r.v2 {
			id.Version = "2.0"
		}
		response.IDToken, err = s.tokens.Sign(r.Context(), id)
	}
	return err
}
